#include "common/formats/models/npy.h"

#include <charconv>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/io/words.h"
#include "common/formats/models/stored_array.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

constexpr std::string_view kNpyMagic = "\x93NUMPY";

// What follows `'key':` in the header's Python dictionary.
std::string_view AfterKey(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? "" : Trimmed(header.substr(colon + 1));
}

// A quoted description such as '<f4'.
std::pair<SampleType, std::endian> ParseDescription(std::string_view text,
                                                    const std::string& name) {
  const std::string_view code = text.empty() ? text : text.substr(1, text.find(text[0], 1) - 1);
  if (code.size() >= 3 && std::string_view("<>|=").find(code[0]) != std::string_view::npos) {
    const std::endian order = code[0] == '>' ? std::endian::big : std::endian::little;
    const std::string_view size = code.substr(2);
    const int bytes = size == "16" ? 16 : size.size() == 1 ? size[0] - '0' : 0;
    const bool usual = bytes == 1 || bytes == 2 || bytes == 4 || bytes == 8;
    using Kind = SampleType::Kind;
    if (code[1] == 'f' && (bytes == 16 || (usual && bytes > 1)))
      return {{Kind::kFloat, bytes}, order};
    if (code[1] == 'i' && usual) return {{Kind::kSigned, bytes}, order};
    if ((code[1] == 'u' || code[1] == 'b') && usual) return {{Kind::kUnsigned, bytes}, order};
  }
  throw InputError("{}: holds NumPy type \"{}\", not real numbers. Save it as float32.", name,
                   Snippet(code, 20));
}

// A tuple such as (851, 176).
std::optional<std::vector<StoredArray::Axis>> ParseShape(std::string_view text) {
  if (!text.starts_with('(')) return std::nullopt;
  std::vector<StoredArray::Axis> axes;
  for (text.remove_prefix(1); axes.size() <= 32;) {
    text.remove_prefix(std::min(text.find_first_not_of(" ,L"), text.size()));
    if (text.starts_with(')')) return axes;
    std::int64_t count = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
    if (error != std::errc() || count < 0) break;
    axes.push_back({.count = count});
    text.remove_prefix(end - text.data());
  }
  return std::nullopt;
}

}  // namespace

StoredArray OpenNpyArray(const ModelRequest& request) {
  const FileReader reader(request.file);
  const std::string head = reader.ReadUpTo(0, 12);
  if (head.size() < 12 || !head.starts_with(kNpyMagic) || head[6] < 1 || head[6] > 3) {
    throw InputError(
        "{}: is not a NumPy file of version 1 to 3. If it holds bare values, as "
        "tofile() writes them, set type = \"raw\".",
        reader.name());
  }
  const int start = head[6] == 1 ? 10 : 12;
  const std::int64_t length = head[6] == 1 ? Load<std::uint16_t>(&head[8], std::endian::little)
                                           : Load<std::uint32_t>(&head[8], std::endian::little);
  const std::string header =
      reader.ReadUpTo(start, std::min<std::int64_t>(length, limits::kArrayHeaderBytes));
  const auto axes = ParseShape(AfterKey(header, "shape"));
  const std::string_view order = AfterKey(header, "fortran_order");
  if (std::ssize(header) != length || !axes ||
      !(order.starts_with("True") || order.starts_with("False"))) {
    throw InputError("{}: its NumPy header is damaged or cut off.", reader.name());
  }
  StoredArray array{.type = "npy", .axes = *axes, .fortran_order = order.starts_with("True")};
  const auto [type, byte_order] = ParseDescription(AfterKey(header, "descr"), reader.name());
  AttachValues(request, request.file, start + length, type, byte_order, array);
  if (array.fortran_order) array.encoding += ", Fortran order";
  return array;
}

std::string NpyHeader(std::span<const std::int64_t> shape) {
  std::string dictionary = "{'descr': '<f4', 'fortran_order': False, 'shape': (";
  for (const std::int64_t count : shape) dictionary += fmt::format("{}, ", count);
  dictionary += "), }";
  // The values start at a multiple of 64 bytes.
  std::string header = std::string(kNpyMagic) + std::string{1, 0, 0, 0} + dictionary;
  header.resize(header.size() / 64 * 64 + 63, ' ');
  header += '\n';
  Store(static_cast<std::uint16_t>(header.size() - 10), std::endian::little, &header[8]);
  return header;
}

}  // namespace fwi
