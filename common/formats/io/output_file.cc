#include "common/formats/io/output_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cerrno>
#include <system_error>
#include <utility>

namespace fwi {

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)) {
  static std::atomic<int> serial = 0;
  do {
    temporary_ = path_.parent_path() / fmt::format(".partial-{}-{}", ::getpid(), serial++);
    descriptor_ = ::open(temporary_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  } while (descriptor_ < 0 && errno == EEXIST);
  if (descriptor_ < 0) Fail(errno);
}

OutputFile::~OutputFile() {
  if (descriptor_ < 0) return;
  ::close(descriptor_);
  ::unlink(temporary_.c_str());
}

void OutputFile::Reserve(std::int64_t bytes) {
  if (bytes == 0) return;
  int error = EINTR;
  while (error == EINTR) error = ::posix_fallocate(descriptor_, 0, bytes);
  if (error == EOPNOTSUPP || error == EINVAL) {
    error = ::ftruncate(descriptor_, bytes) == 0 ? 0 : errno;
  }
  if (error != 0) Fail(error);
}

void OutputFile::WriteAt(std::int64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) Fail(errno);
    offset += count;
    bytes.remove_prefix(count);
  }
}

void OutputFile::Append(std::string_view bytes) {
  WriteAt(appended_, bytes);
  appended_ += std::ssize(bytes);
}

void OutputFile::Append(std::span<const float> values) {
  static_assert(std::endian::native == std::endian::little, "our files are little-endian");
  Append({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

void OutputFile::Commit() {
  if (::fsync(descriptor_) != 0) Fail(errno);
  if (::rename(temporary_.c_str(), path_.c_str()) != 0) Fail(errno);
  ::close(std::exchange(descriptor_, -1));

  const auto folder = path_.has_parent_path() ? path_.parent_path() : ".";
  const int directory = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (directory < 0) return;  // A directory may be writable and not readable.
  const int error = ::fsync(directory) == 0 ? 0 : errno;
  ::close(directory);
  if (error != 0 && error != EINVAL) Fail(error);
}

void OutputFile::Fail(int error) const {
  throw std::system_error(error, std::generic_category(), "cannot write " + path_.string());
}

}  // namespace fwi
