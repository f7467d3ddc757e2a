#pragma once

#include <cstdint>
#include <iosfwd>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// What `inspect` learnt of a file, once as lines for people and once as JSON for scripts.
class Findings {
 public:
  void Line(std::string_view label, std::string_view text);
  void Warn(std::string warning);

  void Text(std::string_view key, std::string_view value);
  void Flag(std::string_view key, bool value);
  /// A value that is not finite becomes null.
  void Number(std::string_view key, double value);
  void Numbers(std::string_view key, std::span<const double> values);
  /// An object.
  void Counts(std::string_view key, const std::map<std::string_view, std::int64_t>& counts);
  /// {"x": [low, high], "y": ..., "z": ...}, or null when the box is empty.
  void Bounds(std::string_view key, const Box& box);

  void Print(bool json, std::ostream& out) const;

 private:
  void Add(std::string_view key, std::string_view json);

  std::string lines_;
  std::string members_;
  std::vector<std::string> warnings_;
};

}  // namespace fwi
