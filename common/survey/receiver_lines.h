#pragma once

#include <span>
#include <vector>

#include "common/grid/grid.h"

namespace fwi {

/// Receivers that follow one another along a cable, a streamer or a well.
struct ReceiverLine {
  /// Indices of the receivers, from one end to the other.
  std::vector<int> traces;
  /// Metres along the line from its first receiver; never decreasing.
  std::vector<double> positions;

  int size() const { return static_cast<int>(traces.size()); }
};

/// Puts every receiver on exactly one line, from the positions alone. Lines run in the direction
/// in which receivers are closest together; they may bend, be unevenly spaced and have gaps.
std::vector<ReceiverLine> FindReceiverLines(std::span<const Point> receivers);

/// The median of the non-zero distances between neighbours on a line; 0 when there is none.
double MedianSpacing(std::span<const ReceiverLine> lines);

}  // namespace fwi
