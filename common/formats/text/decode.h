#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/formats/io/input_file.h"

namespace fwi {

/// Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line ends, into
/// UTF-8 with "\n". Bytes of a legacy code page are tolerated after a '#' and refused elsewhere.
std::string DecodeText(std::string_view bytes, std::string_view name);

/// Reads and decodes a whole file, refusing one of more than `max_bytes`.
std::string ReadText(const InputFile& file, std::int64_t max_bytes);

/// True when a file that starts with `head` is text in one of those encodings or a code page.
bool LooksLikeText(std::string_view head);

/// Decodes a stream piece by piece. A piece may end anywhere, even inside a character.
class TextDecoder {
 public:
  /// Appends to `text`. The first piece decides the encoding. Bytes of a legacy code page pass.
  void Decode(std::string_view piece, std::string& text);

 private:
  void Emit(char32_t unit, std::string& text);

  int unit_bytes_ = 0;
  bool big_endian_ = false;
  bool after_return_ = false;
  char32_t high_surrogate_ = 0;
  std::string partial_unit_;
};

/// Streams the decoded lines of a file of any size.
class LineReader {
 public:
  explicit LineReader(const InputFile& file) : reader_(file) {}

  /// False at the end of the file. `line` is valid until the next call.
  bool Next(std::string_view& line);
  /// Of the latest line, counted from 1.
  std::int64_t number() const { return number_; }

 private:
  FileReader reader_;
  TextDecoder decoder_;
  std::string text_;
  std::size_t position_ = 0;
  std::int64_t offset_ = 0;
  std::int64_t number_ = 0;
};

/// Text from a file made fit for a message: valid UTF-8, no control characters, not too long.
std::string Snippet(std::string_view text, std::size_t max_bytes = 60);

}  // namespace fwi
