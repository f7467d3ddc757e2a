#include "common/formats/text/decode.h"

#include <algorithm>
#include <array>
#include <utility>

#include "common/base/error.h"
#include "common/base/limits.h"

namespace fwi {
namespace {

using std::string_view_literals::operator""sv;

constexpr std::string_view kReplacement = "\ufffd";

struct Encoding {
  int unit_bytes;
  bool big_endian;
  std::string_view mark;
};

Encoding DetectEncoding(std::string_view head) {
  constexpr std::array kMarked{Encoding{4, false, "\xff\xfe\0\0"sv},
                               Encoding{4, true, "\0\0\xfe\xff"sv}, Encoding{2, false, "\xff\xfe"},
                               Encoding{2, true, "\xfe\xff"}, Encoding{1, false, "\xef\xbb\xbf"}};
  for (const Encoding& encoding : kMarked) {
    if (head.starts_with(encoding.mark)) return encoding;
  }
  // Without a mark, UTF-16 shows by the zero byte that each ASCII character has.
  head = head.substr(0, 512);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == '\0' ? 1 : 0;
  const auto [fewer, more] = std::ranges::minmax(zeros);
  if (4 * more > head.size() && 10 * fewer < more) return {2, zeros[0] == more, ""};
  return {1, false, ""};
}

void AppendUtf8(char32_t code, std::string& text) {
  if (code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) code = 0xfffd;
  const int following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(0xff80 >> following | code >> (6 * following));
  for (int i = following - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 63));
}

// The length of the UTF-8 character that `text` starts with, or 0 when it is not valid.
int CharacterBytes(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return 1;
  const int length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (std::ssize(text) < length) return 0;
  char32_t code = lead & (0x7f >> length);
  for (int i = 1; i < length; ++i) code = code << 6 | (text[i] & 63);
  std::string canonical;
  AppendUtf8(code, canonical);
  return code >= 0x80 && canonical == text.substr(0, length) ? length : 0;
}

bool IsControl(char byte) {
  return (static_cast<unsigned char>(byte) < ' ' && byte != '\t' && byte != '\n') || byte == 0x7f;
}

}  // namespace

void TextDecoder::Decode(std::string_view piece, std::string& text) {
  if (unit_bytes_ == 0) {
    const Encoding encoding = DetectEncoding(piece);
    unit_bytes_ = encoding.unit_bytes;
    big_endian_ = encoding.big_endian;
    piece.remove_prefix(encoding.mark.size());
  }
  for (const char byte : piece) {
    if (unit_bytes_ == 1) {
      Emit(static_cast<unsigned char>(byte), text);
      continue;
    }
    partial_unit_ += byte;
    if (std::ssize(partial_unit_) < unit_bytes_) continue;
    if (!big_endian_) std::ranges::reverse(partial_unit_);
    char32_t unit = 0;
    for (const char part : partial_unit_) unit = unit << 8 | static_cast<unsigned char>(part);
    partial_unit_.clear();
    Emit(unit, text);
  }
}

void TextDecoder::Emit(char32_t unit, std::string& text) {
  constexpr char32_t kDosEndOfFile = 0x1a;
  if (const char32_t high = std::exchange(high_surrogate_, 0); high != 0) {
    const bool paired = unit >= 0xdc00 && unit < 0xe000;
    if (paired) unit = 0x10000 + ((high - 0xd800) << 10) + (unit - 0xdc00);
    if (!paired) text += kReplacement;
  }
  const bool after_return = std::exchange(after_return_, unit == '\r');
  if (unit == '\r' || unit == '\n') {
    if (!after_return) text += '\n';
    // "\r\r" is two line ends, as old Macs wrote a blank line.
    if (after_return && unit == '\r') text += '\n';
  } else if (unit >= 0xd800 && unit < 0xdc00) {
    high_surrogate_ = unit;
  } else if (unit >= 0x80 && unit_bytes_ > 1) {
    AppendUtf8(unit, text);
  } else if (unit != kDosEndOfFile) {
    text += static_cast<char>(unit);
  }
}

std::string DecodeText(std::string_view bytes, std::string_view name) {
  std::string decoded;
  TextDecoder().Decode(bytes, decoded);

  std::string text;
  int line = 1;
  bool in_comment = false;
  for (std::string_view rest = decoded; !rest.empty();) {
    const int length = CharacterBytes(rest);
    if (rest.front() == '\0') {
      throw InputError("{}:{}: has a zero byte, so it is not a text file.", name, line);
    }
    if (length == 0 && !in_comment) {
      throw InputError(
          "{}:{}: byte 0x{:02x} belongs to a legacy code page, and the file does not say which. "
          "Save it as UTF-8.",
          name, line, static_cast<unsigned char>(rest.front()));
    }
    if (rest.front() == '#' || rest.front() == '\n') in_comment = rest.front() == '#';
    if (rest.front() == '\n') ++line;
    text += length == 0 ? kReplacement : rest.substr(0, length);
    rest.remove_prefix(std::max(length, 1));
  }
  return text;
}

std::string ReadText(const InputFile& file, std::int64_t max_bytes) {
  const FileReader reader(file);
  if (reader.size() > max_bytes) {
    throw InputError("{}: has {} bytes, and the limit for such a file is {}. Is it the right file?",
                     file.name, reader.size(), max_bytes);
  }
  return DecodeText(reader.ReadUpTo(0, max_bytes), file.name);
}

bool LooksLikeText(std::string_view head) {
  std::string text;
  TextDecoder().Decode(head, text);
  const auto is_ascii = [](char byte) { return static_cast<unsigned char>(byte) < 0x80; };
  const bool has_lines = text.find('\n') != std::string::npos;
  return std::ranges::none_of(text, [](char byte) { return IsControl(byte) && byte != '\f'; }) &&
         (has_lines || std::ranges::all_of(text, is_ascii));
}

bool LineReader::Next(std::string_view& line) {
  constexpr int kPieceBytes = 1 << 16;
  std::size_t end = text_.find('\n', position_);
  while (end == std::string::npos && offset_ < reader_.size()) {
    text_.erase(0, std::exchange(position_, 0));
    if (text_.size() > limits::kTextLineBytes) {
      throw InputError("{}:{}: the line is longer than the limit of {} bytes. Is this a text file?",
                       reader_.name(), number_ + 1, limits::kTextLineBytes);
    }
    const std::size_t searched = text_.size();
    decoder_.Decode(reader_.ReadUpTo(offset_, kPieceBytes), text_);
    offset_ += kPieceBytes;
    end = text_.find('\n', searched);
  }
  if (position_ >= text_.size()) return false;
  end = std::min(end, text_.size());
  line = std::string_view(text_).substr(position_, end - position_);
  position_ = end + 1;
  ++number_;
  return true;
}

std::string Snippet(std::string_view text, std::size_t max_bytes) {
  std::string shown;
  while (!text.empty() && shown.size() < max_bytes) {
    const int length = CharacterBytes(text);
    const bool plain = length > 0 && !IsControl(text.front()) && text.front() != '\n';
    shown += plain ? text.substr(0, length) : "?";
    text.remove_prefix(std::max(length, 1));
  }
  return text.empty() ? shown : shown + "...";
}

}  // namespace fwi
