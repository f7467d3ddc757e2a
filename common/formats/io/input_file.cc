#include "common/formats/io/input_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "common/base/error.h"
#include "common/formats/io/words.h"

namespace fwi {

std::string InputFile::Extension() const {
  const std::string extension = std::filesystem::path(name).extension().string();
  return extension.empty() ? extension : LowerCase(extension.substr(1));
}

FileResolver LocalFiles(std::filesystem::path directory) {
  return [directory = std::move(directory)](const std::string& name) -> std::optional<InputFile> {
    std::error_code error;
    if (!std::filesystem::exists(directory / name, error)) return std::nullopt;
    return InputFile{directory / name, name};
  };
}

FileReader::FileReader(InputFile file) : file_(std::move(file)) {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  descriptor_ = ::open(file_.path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor_ < 0) {
    const std::error_code error(errno, std::generic_category());
    if (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == EIO || errno == ESTALE) {
      throw std::system_error(error, "cannot open " + name());
    }
    throw InputError("{}: cannot be opened: {}.", name(), error.message());
  }
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    ::close(descriptor_);
    throw InputError("{}: is {}, not a file.", name(),
                     S_ISDIR(status.st_mode) ? "a directory" : "a pipe or a device");
  }
  size_ = status.st_size;
}

FileReader::~FileReader() { ::close(descriptor_); }

void FileReader::Read(std::int64_t offset, std::span<char> bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::pread(descriptor_, bytes.data(), bytes.size(), offset);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) throw std::system_error(errno, std::generic_category(), "cannot read " + name());
    if (count == 0) {
      throw InputError("{}: ends early, at byte {}. Was it changed while being read?", name(),
                       offset);
    }
    offset += count;
    bytes = bytes.subspan(count);
  }
}

std::string FileReader::ReadUpTo(std::int64_t offset, std::int64_t count) const {
  if (offset < 0 || offset >= size_) return {};
  std::string bytes(std::min(count, size_ - offset), '\0');
  Read(offset, bytes);
  return bytes;
}

}  // namespace fwi
