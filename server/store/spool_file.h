#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "common/process/descriptor.h"

namespace fwi {

/// Bytes that wait on disk for their turn. The file has no name, so it cannot outlive the server.
/// Failures are std::system_error.
class SpoolFile {
 public:
  explicit SpoolFile(const std::filesystem::path& folder);

  std::uint64_t size() const { return size_; }
  void Append(std::string_view bytes);
  /// Fewer than `count` bytes at the end.
  std::string Read(std::uint64_t offset, std::size_t count) const {
    return file_.Read(offset, count);
  }

 private:
  Descriptor file_;
  std::uint64_t size_ = 0;
};

}  // namespace fwi
