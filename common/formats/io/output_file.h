#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string_view>

namespace fwi {

/// A file that appears whole or not at all. It is written under a temporary name, and removed
/// unless committed. Failures, a full disk among them, are std::system_error.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  const std::filesystem::path& temporary_path() const { return temporary_; }

  /// Claims the disk space now, so that a full disk shows before the work and not after it.
  void Reserve(std::int64_t bytes);
  /// Thread-safe.
  void WriteAt(std::int64_t offset, std::string_view bytes) const;
  /// Writes after what earlier calls of Append wrote.
  void Append(std::string_view bytes);
  void Append(std::span<const float> values);
  /// Syncs the file, gives it its name and syncs its directory.
  void Commit();

 private:
  [[noreturn]] void Fail(int error) const;

  std::filesystem::path path_;
  std::filesystem::path temporary_;
  int descriptor_ = -1;
  std::int64_t appended_ = 0;
};

}  // namespace fwi
