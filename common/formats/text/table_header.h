#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/formats/io/units.h"

namespace fwi {

struct TableColumn {
  /// Its name and then its other names, between spaces, in lower case and without punctuation.
  std::string_view names;
  Quantity quantity = Quantity::kNone;
  bool required = true;

  std::string_view name() const { return names.substr(0, names.find(' ')); }
};

struct TableSchema {
  std::vector<TableColumn> columns;
  /// For a table without a header: the column that each field is, for each number of fields.
  std::vector<std::vector<int>> layouts;

  /// "shot, sx, (sy), sz".
  std::string Describe() const;
};

/// Which field of a row holds each column of a schema.
struct TableHeader {
  struct Match {
    int field = -1;
    /// To SI units, when the header gives a unit.
    std::optional<double> scale;
  };
  std::vector<Match> columns;
  int fields = 0;
  int matched = 0;
  /// Every required column is there.
  bool complete = false;
  /// Why the header cannot be used although it names the columns.
  std::string fault;
};

/// In the order in which they are tried. A space stands for any run of spaces and tabs.
inline constexpr std::array kFieldSeparators{';', '\t', '|', ',', ' '};

/// Splits a line into trimmed, unquoted fields, and drops the empty ones at its end.
void SplitFields(std::string_view line, char separator, std::vector<std::string_view>& fields);

/// Reads `line` as a header, with the separator that finds the most columns.
TableHeader MatchHeader(std::string_view line, const TableSchema& schema);

/// Takes the units from a line such as "(s), (m)" below the header. False when it is no such line.
bool MatchUnitLine(std::string_view line, const TableSchema& schema, TableHeader& header);

}  // namespace fwi
