#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>

namespace fwi {

/// A file to read. The server keeps uploads under their hashes, so the two names may differ.
struct InputFile {
  std::filesystem::path path;
  /// As the user wrote it. Messages use it, and its extension helps when the content is unclear.
  std::string name;

  static InputFile At(const std::filesystem::path& where) { return {where, where.string()}; }
  /// The name's extension in lower case, without the dot.
  std::string Extension() const;
};

/// Finds a file that another file or an option names, or gives nothing when there is none. Readers
/// open no path that did not come from their caller or from here.
using FileResolver = std::function<std::optional<InputFile>(const std::string& name)>;

/// Resolves names on this machine, relative ones from `directory`.
FileResolver LocalFiles(std::filesystem::path directory = {});

/// An open regular file that any number of threads may read.
class FileReader {
 public:
  /// Throws InputError when the file is missing, unreadable or not a regular file.
  explicit FileReader(InputFile file);
  ~FileReader();
  FileReader(const FileReader&) = delete;
  FileReader& operator=(const FileReader&) = delete;

  const InputFile& file() const { return file_; }
  const std::string& name() const { return file_.name; }
  std::int64_t size() const { return size_; }

  /// Fills `bytes`. Throws InputError when the file ends first.
  void Read(std::int64_t offset, std::span<char> bytes) const;
  /// Fewer than `count` bytes, or none, where the file ends.
  std::string ReadUpTo(std::int64_t offset, std::int64_t count) const;

 private:
  InputFile file_;
  int descriptor_ = -1;
  std::int64_t size_ = 0;
};

}  // namespace fwi
