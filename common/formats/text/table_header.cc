#include "common/formats/text/table_header.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/formats/io/words.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

bool IsBlank(char c) { return c == ' ' || c == '\t'; }

// Without the brackets round a unit.
std::string_view Unbracketed(std::string_view text) {
  const std::size_t first = text.find_first_not_of("([ ");
  const std::size_t last = text.find_last_not_of(")] ");
  if (first == std::string_view::npos || last == std::string_view::npos || last < first) return {};
  return text.substr(first, last + 1 - first);
}

bool IsNameOf(const TableColumn& column, std::string_view text) {
  std::string word = LowerCase(text);
  std::erase_if(word, [](char c) {
    return c == ' ' || c == '_' || c == '-' || c == '.' || c == '#' || c == ':';
  });
  for (std::string_view names = column.names; !names.empty();) {
    const std::size_t length = std::min(names.find(' '), names.size());
    if (names.substr(0, length) == word) return true;
    names.remove_prefix(std::min(length + 1, names.size()));
  }
  return false;
}

// Matches "time", "Time (ms)", "time_ms" and "time/ms"; gives the unit, which may be empty.
std::optional<std::string_view> MatchName(const TableColumn& column, std::string_view field) {
  constexpr std::size_t kLongestName = 64;
  if (field.size() > kLongestName) return std::nullopt;
  if (IsNameOf(column, field)) return "";
  for (std::size_t at = 1; at < field.size(); ++at) {
    const bool bracket = field[at] == '(' || field[at] == '[';
    if (!bracket && field[at] != '_' && field[at] != ' ' && field[at] != '/') continue;
    if (!IsNameOf(column, field.substr(0, at))) continue;
    const std::string_view unit = Unbracketed(field.substr(at + 1));
    if (bracket || UnitScale(column.quantity, unit)) return unit;
  }
  return std::nullopt;
}

// Between spaces, "time (ms)" is one name and not two.
void JoinUnitsToNames(std::vector<std::string_view>& fields) {
  std::vector<std::string_view> joined;
  for (const std::string_view field : fields) {
    if (!joined.empty() && (field.starts_with('(') || field.starts_with('['))) {
      joined.back() = {joined.back().begin(), field.end()};
    } else {
      joined.push_back(field);
    }
  }
  fields = std::move(joined);
}

TableHeader MatchFields(const std::vector<std::string_view>& fields, const TableSchema& schema) {
  TableHeader header{.fields = static_cast<int>(fields.size()), .complete = true};
  for (const TableColumn& column : schema.columns) {
    TableHeader::Match& match = header.columns.emplace_back();
    for (int field = 0; field < header.fields; ++field) {
      const auto unit = MatchName(column, fields[field]);
      if (!unit) continue;
      if (match.field >= 0) {
        header.fault =
            fmt::format("columns \"{}\" and \"{}\" both mean {}. Rename one of them.",
                        Snippet(fields[match.field]), Snippet(fields[field]), column.name());
      }
      match = {field, UnitScale(column.quantity, *unit)};
      if (!match.scale && !unit->empty() && column.quantity != Quantity::kNone) {
        header.fault = fmt::format("the unit of column \"{}\" is not known. Use {}.",
                                   Snippet(fields[field]), KnownUnits(column.quantity));
      }
    }
    if (match.field >= 0) ++header.matched;
    if (match.field < 0 && column.required) header.complete = false;
  }
  return header;
}

}  // namespace

std::string TableSchema::Describe() const {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const TableColumn& column : columns) {
    names.push_back(column.required ? std::string(column.name())
                                    : fmt::format("({})", column.name()));
  }
  return Joined(names, ", ");
}

void SplitFields(std::string_view line, char separator, std::vector<std::string_view>& fields) {
  fields.clear();
  if (separator == ' ') line = Trimmed(line);
  for (std::size_t start = 0; start <= line.size();) {
    std::size_t end = start;
    for (bool quoted = false; end < line.size(); ++end) {
      if (line[end] == '"') quoted = !quoted;
      if (!quoted && (separator == ' ' ? IsBlank(line[end]) : line[end] == separator)) break;
    }
    std::string_view field = Trimmed(line.substr(start, end - start));
    if (field.size() >= 2 && field.front() == field.back() &&
        (field.front() == '"' || field.front() == '\'')) {
      field = Trimmed(field.substr(1, field.size() - 2));
    }
    fields.push_back(field);
    start = end + 1;
    while (separator == ' ' && start < line.size() && IsBlank(line[start])) ++start;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

TableHeader MatchHeader(std::string_view line, const TableSchema& schema) {
  TableHeader best = MatchFields({}, schema);
  std::vector<std::string_view> fields;
  for (const char separator : kFieldSeparators) {
    if (separator != ' ' && line.find(separator) == std::string_view::npos) continue;
    SplitFields(line, separator, fields);
    if (separator == ' ') JoinUnitsToNames(fields);
    TableHeader header = MatchFields(fields, schema);
    if (header.matched > best.matched) best = std::move(header);
  }
  return best;
}

bool MatchUnitLine(std::string_view line, const TableSchema& schema, TableHeader& header) {
  std::vector<std::string_view> fields;
  for (const char separator : kFieldSeparators) {
    SplitFields(line, separator, fields);
    TableHeader with_units = header;
    int found = 0;
    int wanted = 0;
    for (std::size_t column = 0; column < schema.columns.size(); ++column) {
      TableHeader::Match& match = with_units.columns[column];
      const Quantity quantity = schema.columns[column].quantity;
      if (match.field < 0 || quantity == Quantity::kNone) continue;
      ++wanted;
      if (match.field >= std::ssize(fields)) continue;
      match.scale = UnitScale(quantity, Unbracketed(fields[match.field]));
      if (match.scale) ++found;
    }
    if (found == 0 || found < wanted) continue;
    header = std::move(with_units);
    return true;
  }
  return false;
}

}  // namespace fwi
