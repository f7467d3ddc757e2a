// Madagascar's RSF: a text header of key=value pairs, of which the last of each key counts.

#include <algorithm>
#include <cmath>
#include <map>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/io/words.h"
#include "common/formats/models/stored_array.h"
#include "common/formats/text/decode.h"
#include "common/formats/text/number.h"

namespace fwi {
namespace {

constexpr std::string_view kEndOfRsfHeader = "\f\f\004";

class RsfHeader {
 public:
  explicit RsfHeader(const FileReader& reader) : name_(reader.name()) {
    std::string bytes = reader.ReadUpTo(0, limits::kArrayHeaderBytes);
    const std::size_t end = bytes.find(kEndOfRsfHeader);
    if (end != std::string::npos) {
      values_offset_ = static_cast<std::int64_t>(end + kEndOfRsfHeader.size());
      bytes.resize(end);
    }
    if (!LooksLikeText(bytes)) return;
    std::string text;
    TextDecoder().Decode(bytes, text);
    text += '\n';
    std::string word;
    bool quoted = false;
    for (const char c : text) {
      if (c == '"') {
        quoted = !quoted;
      } else if (c == '\n' || (!quoted && (c == ' ' || c == '\t'))) {
        const std::size_t equals = word.find('=');
        if (equals != std::string::npos) pairs_[word.substr(0, equals)] = word.substr(equals + 1);
        word.clear();
        quoted = false;
      } else {
        word += c;
      }
    }
  }

  bool Has(const std::string& key) const { return pairs_.contains(key); }
  std::string Text(const std::string& key) const { return Has(key) ? pairs_.at(key) : ""; }
  std::optional<double> Real(const std::string& key) const {
    if (!Has(key)) return std::nullopt;
    if (const auto number = ParseNumber(Text(key))) return number->value;
    throw InputError("{}: {}={} is not a number.", name_, key, Snippet(Text(key)));
  }
  /// Where the values start when they follow the header; 0 when they do not.
  std::int64_t values_offset() const {
    return Text("in") == "stdin" || !Has("in") ? values_offset_ : 0;
  }

 private:
  std::string name_;
  std::map<std::string, std::string> pairs_;
  std::int64_t values_offset_ = 0;
};

// A full path goes stale when the pair is copied or moved, so a binary beside the header comes
// first.
InputFile FindBinary(const RsfHeader& header, const InputFile& file, const FileResolver& resolver) {
  const std::filesystem::path recorded = header.Text("in");
  if (recorded.empty()) throw InputError("{}: has no in= to name its binary.", file.name);
  const std::filesystem::path folder = std::filesystem::path(file.name).parent_path();
  std::array candidates{folder / recorded, folder / recorded.filename()};
  if (recorded.is_absolute()) std::ranges::reverse(candidates);
  for (const auto& candidate : candidates) {
    if (auto found = resolver ? resolver(candidate.string()) : std::nullopt) return *found;
  }
  throw InputError("{}: its binary in=\"{}\" is neither there nor beside the header.", file.name,
                   Snippet(recorded.string(), 200));
}

char AxisNamed(const std::string& label) {
  const std::string word = LowerCase(label);
  if (word == "x" || word == "y" || word == "z") return word[0];
  return word == "depth" ? 'z' : '\0';
}

// Madagascar labels an axis "Time" until it is told otherwise, so a unit of length overrules that.
bool IsTimeAxis(const std::string& label, const std::string& unit) {
  if (UnitScale(Quantity::kLength, unit)) return false;
  const std::string word = LowerCase(label);
  return UnitScale(Quantity::kTime, unit) || word == "t" || word == "twt" ||
         word.find("time") != std::string::npos;
}

std::pair<SampleType, std::endian> ParseDataFormat(const RsfHeader& header,
                                                   const std::string& name) {
  const std::string format =
      header.Has("data_format") ? header.Text("data_format") : "native_float";
  for (const auto& [word, type] : {std::pair{"float", "float32"},
                                   {"double", "float64"},
                                   {"int", "int32"},
                                   {"short", "int16"},
                                   {"long", "int64"},
                                   {"uchar", "uint8"},
                                   {"char", "int8"}}) {
    if (format == std::string("native_") + word)
      return {ParseSampleType(type), std::endian::little};
    if (format == std::string("xdr_") + word) return {ParseSampleType(type), std::endian::big};
  }
  throw InputError(
      "{}: data_format=\"{}\" cannot be read. Convert it with `sfdd form=native type=float`.", name,
      Snippet(format));
}

}  // namespace

bool LooksLikeRsf(const FileReader& reader) {
  const std::string head = reader.ReadUpTo(0, 512);
  if (!LooksLikeText(head.substr(0, head.find(kEndOfRsfHeader)))) return false;
  return RsfHeader(reader).Has("n1");
}

StoredArray OpenRsfArray(const ModelRequest& request) {
  const std::string& name = request.file.name;
  const RsfHeader header{FileReader(request.file)};
  if (!header.Has("n1")) throw InputError("{}: is not an RSF header, which has n1=.", name);
  StoredArray array{
      .type = "rsf", .label = Snippet(header.Text("label")), .units = header.Text("unit")};

  for (int number = 9; number >= 1; --number) {
    const auto key = [&](std::string_view stem) { return fmt::format("{}{}", stem, number); };
    const double count = header.Real(key("n")).value_or(1);
    if (count < 1 || count > limits::kGridCells || count != std::trunc(count)) {
      throw InputError("{}: {}={} is not a number of nodes.", name, key("n"), count);
    }
    if (count == 1) continue;
    array.axes.push_back(
        {.count = static_cast<std::int64_t>(count),
         .spacing = header.Real(key("d")),
         .origin = header.Real(key("o")),
         .unit = UnitScale(Quantity::kLength, header.Text(key("unit"))),
         .name = AxisNamed(header.Text(key("label"))),
         .is_time = IsTimeAxis(header.Text(key("label")), header.Text(key("unit")))});
  }

  const auto [type, order] = ParseDataFormat(header, name);
  if (header.values_offset() == 0) {
    array.companions = {FindBinary(header, request.file, request.resolver)};
  }
  AttachValues(request, array.companions.empty() ? request.file : array.companions.front(),
               header.values_offset(), type, order, array);
  return array;
}

std::vector<InputFile> ModelCompanions(const InputFile& file, const FileResolver& resolver) {
  const FileReader reader(file);
  if (!LooksLikeRsf(reader)) return {};
  const RsfHeader header(reader);
  if (header.values_offset() != 0) return {};
  return {FindBinary(header, file, resolver)};
}

}  // namespace fwi
