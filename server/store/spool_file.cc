#include "server/store/spool_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

namespace fwi {

SpoolFile::SpoolFile(const std::filesystem::path& folder) {
  // NFS and Lustre lack O_TMPFILE.
  std::string name = folder / "spool.XXXXXX";
  file_ = Descriptor(mkostemp(name.data(), O_CLOEXEC));
  if (file_.number() < 0) ThrowErrno("Cannot write in " + folder.string());
  unlink(name.c_str());
}

void SpoolFile::Append(std::string_view bytes) {
  file_.Write(size_, bytes);
  size_ += bytes.size();
}

}  // namespace fwi
