#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "common/grid/window.h"

namespace fwi {

/// A sum of arrays whose bytes depend on neither the order nor the grouping of its terms.
///
/// Every double is cut into 40-bit digits at fixed binary positions, and digits of one position
/// are added as integers, without carries (after Demmel and Nguyen 2013). Only the two highest
/// positions that any term reaches are kept, so each term is exact to 2^-40 of the largest value
/// in the sum. There is room for 2^22 terms.
///
/// The digits are kept in tiles of consecutive elements, and a tile exists only once something
/// other than zero has been added to it.
class ExactSum {
 public:
  /// For each element, its digit of weight 2^(40 top) and then that of weight 2^(40 (top - 1)).
  static constexpr std::size_t kDigitsPerElement = 2;
  /// About one column of a 3D model, so that a window wastes little at the ends of its columns.
  static constexpr std::size_t kTileElements = 128;

  /// Is given the index of a run's first element, and the run.
  template <typename Value>
  using RunVisitor = std::function<void(std::size_t first, std::span<const Value> run)>;

  /// Adds scale * term. Throws NumericalError, and adds nothing, if a value is not finite. A sum
  /// of no terms takes the size of the first that it meets.
  void Add(std::span<const float> term, double scale = 1);
  void Add(std::span<const double> term, double scale = 1);
  /// The same for a term on a grid of that `shape` which is `values` in `window` and zero outside.
  void Add(const std::array<int, 3>& shape, const Window& window, std::span<const double> values,
           double scale = 1);
  void Merge(const ExactSum& other);

  std::size_t size() const { return size_; }
  std::vector<double> Values() const;
  /// Fills `values` with the elements from `first` on. Several threads may read at once.
  void Read(std::size_t first, std::span<double> values) const;
  /// Visits the values of the tiles that exist, in ascending order. All others are zero.
  void ForEachRun(const RunVisitor<double>& visit) const;

  // A sum travels as its size, its top and the digits of its tiles.

  int top() const { return top_; }
  static bool IsValidTop(int top) { return top >= kLowestTop && top <= kHighestTop; }
  void ForEachTile(const RunVisitor<std::int64_t>& visit) const;
  /// Merges the digits of elements from `first` on of a sum with that `size` and `top`.
  void MergeDigits(std::size_t size, int top, std::size_t first,
                   std::span<const std::int64_t> digits);

 private:
  static constexpr int kDigitBits = 40;
  /// Positions stop here so that their scale factors stay normal doubles.
  static constexpr int kLowestTop = -23;
  static constexpr int kHighestTop = 25;
  using Tile = std::array<std::int64_t, kDigitsPerElement * kTileElements>;

  /// The position of the term's highest digit.
  template <typename Real>
  static int TopOf(std::span<const Real> term, double scale);
  /// Makes the tile if need be.
  Tile& TileAt(std::size_t first);
  /// Takes the size, and raises the sum's top to `top` at least.
  void Prepare(std::size_t size, int top);
  template <typename Real>
  void AddRun(std::size_t first, std::span<const Real> run, double scale);

  std::size_t size_ = 0;
  int top_ = kLowestTop;
  /// By the index of their first element.
  std::map<std::size_t, Tile> tiles_;
};

/// The sums that the shots of an evaluation contribute to, such as "gradient".
using NamedSums = std::map<std::string, ExactSum>;

}  // namespace fwi
