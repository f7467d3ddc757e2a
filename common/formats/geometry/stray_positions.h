#pragma once

#include <optional>
#include <string>

#include "common/formats/geometry/geometry.h"

namespace fwi {

/// A few positions far from all the others, as of traces whose headers were never filled in.
struct StrayPositions {
  /// "(0, 0) m, a receiver of record 131 and of 69 more".
  std::string description;
  /// The survey's outline without them. Only its x and y can be relied on.
  Geometry rest;
};

/// `model_size` is the horizontal diagonal of the model, in metres.
std::optional<StrayPositions> FindStrayPositions(const Geometry& geometry, double model_size);

}  // namespace fwi
