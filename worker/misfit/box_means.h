#pragma once

#include <array>
#include <span>
#include <vector>

namespace fwi {

/// Averages a density over any rectangle in constant time, through a table of its double integral.
/// The density is bilinear between the centres of the cells, and level beyond the outer ones.
class BoxMeans {
 public:
  /// From and to, in cells; cell n spans n to n + 1.
  using Interval = std::array<double, 2>;

  struct Mean {
    double value;
    /// The derivatives with respect to the ends of each interval.
    Interval per_x;
    Interval per_t;
  };

  /// `density` lies trace after trace, and is best near 1.
  BoxMeans(int samples, std::span<const double> density);

  /// An interval that is very short, or reversed, is widened about its middle.
  Mean Over(const Interval& x, const Interval& t) const;

 private:
  int traces_;
  int samples_;
  /// The integral of density - 1 up to each corner, with one more corner beyond each edge.
  std::vector<double> integral_;
};

}  // namespace fwi
