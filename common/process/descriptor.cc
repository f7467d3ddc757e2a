#include "common/process/descriptor.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>

namespace fwi {

void ThrowErrno(const std::string& doing) {
  throw std::system_error(errno, std::generic_category(), doing);
}

Descriptor::Descriptor(const std::filesystem::path& path, int flags)
    : number_(open(path.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR)) {
  if (number_ < 0) ThrowErrno("Cannot open " + path.string());
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

std::uint64_t Descriptor::Size() const {
  struct stat facts{};
  if (fstat(number_, &facts) != 0) ThrowErrno("Cannot examine a file");
  return facts.st_size;
}

std::string Descriptor::Read(std::uint64_t offset, std::size_t count) const {
  std::string bytes(count, '\0');
  std::size_t done = 0;
  while (done < count) {
    const ssize_t got =
        TEMP_FAILURE_RETRY(pread(number_, &bytes[done], count - done, offset + done));
    if (got < 0) ThrowErrno("Cannot read");
    if (got == 0) break;
    done += got;
  }
  bytes.resize(done);
  return bytes;
}

void Descriptor::Write(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = TEMP_FAILURE_RETRY(pwrite(number_, bytes.data(), bytes.size(), offset));
    if (put < 0) ThrowErrno("Cannot write");
    bytes.remove_prefix(put);
    offset += put;
  }
}

void Descriptor::Sync() const {
  // Some file systems cannot sync a folder.
  if (fsync(number_) != 0 && errno != EINVAL) ThrowErrno("Cannot write");
}

void SyncFolder(const std::filesystem::path& folder) {
  Descriptor(folder.empty() ? "." : folder, O_RDONLY | O_DIRECTORY).Sync();
}

void WritePrivateFile(const std::filesystem::path& path, std::string_view content) {
  namespace fs = std::filesystem;
  const fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  const fs::file_status status = fs::status(path);
  if (fs::is_regular_file(status) && status.permissions() == owner_only &&
      ReadWholeFile(path) == content) {
    return;
  }
  std::string temporary = path.string() + ".XXXXXX";
  const Descriptor file(mkostemp(temporary.data(), O_CLOEXEC));
  if (file.number() < 0) ThrowErrno("Cannot write " + path.string());
  try {
    file.Write(0, content);
    file.Sync();
    fs::rename(temporary, path);
  } catch (const std::system_error& error) {
    unlink(temporary.c_str());
    throw std::system_error(error.code(), "Cannot write " + path.string());
  }
  SyncFolder(path.parent_path());
}

std::string ReadWholeFile(const std::filesystem::path& path) {
  const Descriptor file(path, O_RDONLY);
  return file.Read(0, file.Size());
}

std::string ReadTail(const std::filesystem::path& path, std::size_t bytes) {
  try {
    const Descriptor file(path, O_RDONLY);
    const std::uint64_t size = file.Size();
    std::string tail = file.Read(size > bytes ? size - bytes : 0, bytes);
    while (tail.ends_with('\n')) tail.pop_back();
    return size > bytes ? tail.substr(tail.find('\n') + 1) : tail;
  } catch (const std::system_error&) {
    return {};
  }
}

}  // namespace fwi
