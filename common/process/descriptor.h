#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace fwi {

/// Throws std::system_error for the present errno.
[[noreturn]] void ThrowErrno(const std::string& doing);

/// An open file descriptor. Failures are std::system_error.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  /// A file that this creates is private, and children do not inherit it.
  Descriptor(const std::filesystem::path& path, int flags);
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int number() const { return number_; }
  std::uint64_t Size() const;
  /// Fewer than `count` bytes where the file ends.
  std::string Read(std::uint64_t offset, std::size_t count) const;
  void Write(std::uint64_t offset, std::string_view bytes) const;
  void Sync() const;

 private:
  int number_;
};

/// Makes the names in a folder durable.
void SyncFolder(const std::filesystem::path& folder);

/// Durably replaces `path` with a file that only its owner can read, unless it is that already.
void WritePrivateFile(const std::filesystem::path& path, std::string_view content);

std::string ReadWholeFile(const std::filesystem::path& path);

/// The last lines of a log, or nothing if it cannot be read.
std::string ReadTail(const std::filesystem::path& path, std::size_t bytes = 1000);

}  // namespace fwi
