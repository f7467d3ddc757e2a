#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// A generated experiment: everything but its shots, which the service simulates.
struct Recipe {
  /// By file name; the dataset is named by the second of each pair.
  std::map<std::string, std::pair<std::string, Field>> models;
  /// By file name: job.toml, simulate.toml and geometry.csv.
  std::map<std::string, std::string> texts;
};

Field Sample(const Grid& grid, const std::function<double(const Point&)>& value);

/// A geometry table in which every source is recorded by every receiver.
std::string FixedSpread(const std::vector<Point>& sources, const std::vector<Point>& receivers);

Recipe Camembert();

}  // namespace fwi
