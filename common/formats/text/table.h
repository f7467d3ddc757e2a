#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/error.h"
#include "common/formats/text/decode.h"
#include "common/formats/text/table_header.h"

namespace fwi {

/// The file has no table with the schema's columns, as opposed to one with a fault.
struct UnrecognisedTable : InputError {
  UnrecognisedTable(const std::string& message, int matched)
      : InputError(message), matched_columns(matched) {}
  int matched_columns;
};

/// Streams the rows of a table of numbers, whatever its encoding, separator and decimal mark. The
/// header may follow titles, be a comment, be in any order and case, and carry units.
class TableReader {
 public:
  /// Reads up to the first row. Every fault is an InputError that names the line.
  TableReader(const InputFile& file, TableSchema schema);

  /// Moves to the next row; false after the last.
  bool Next();

  /// `column` is an index into the schema's columns.
  bool Has(int column) const { return header_.columns[column].field >= 0; }
  bool HasUnit(int column) const { return header_.columns[column].scale.has_value(); }
  /// In SI units; nothing when the column is absent or the field is empty or NaN.
  std::optional<double> Find(int column) const { return values_[column]; }
  double Get(int column) const;
  std::int64_t GetInteger(int column) const;

  /// Throws InputError with the file's name and the line in front of `message`.
  [[noreturn]] void Fail(std::string_view message) const;

 private:
  /// Where each decimal mark was first seen, to catch a table that uses one for thousands.
  struct MarkUse {
    std::int64_t line = 0;
    std::string text;
    bool certain = false;
  };

  struct Caption {
    std::string text;
    std::int64_t line = 0;
    TableHeader header;
  };

  bool NextLine();
  void FindFirstRow();
  void CheckCaption(const Caption& caption);
  [[noreturn]] void RefuseCaption(const Caption& caption) const;
  bool StartsRows(bool named);
  void ParseRow();
  double ParseField(int column, std::string_view text);
  void CheckMarks() const;

  std::string name_;
  TableSchema schema_;
  LineReader lines_;
  std::string_view line_;
  TableHeader header_;
  std::string header_line_;
  char separator_ = ',';
  std::vector<std::string_view> fields_;
  std::vector<std::optional<double>> values_;
  std::int64_t rows_ = 0;
  MarkUse point_;
  MarkUse comma_;
  bool saw_unmarked_ = false;
};

}  // namespace fwi
