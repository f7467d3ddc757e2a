#include "server/inversion/stencil.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

#include "common/base/parallel.h"

namespace fwi {
namespace {

/// The lit nodes of one depth slice that have the same x.
struct LitRow {
  int x = 0;
  /// For each y, that of the nearest.
  std::vector<int> nearest;
};

/// Leaves out the rows that are wholly dark. `lit` has y fastest.
std::vector<LitRow> LitRows(const std::vector<std::uint8_t>& lit, int nx, int ny) {
  std::vector<LitRow> rows;
  for (int x = 0; x < nx; ++x) {
    const auto flags = std::span(lit).subspan(static_cast<std::size_t>(x) * ny, ny);
    const auto first = static_cast<int>(std::ranges::find(flags, 1) - flags.begin());
    if (first == ny) continue;
    std::vector<int> nearest(ny);
    for (int y = 0, seen = first; y < ny; ++y) nearest[y] = seen = flags[y] != 0 ? y : seen;
    for (int y = ny - 1, seen = nearest.back(); y >= 0; --y) {
      if (flags[y] != 0) seen = y;
      if (std::abs(seen - y) < std::abs(nearest[y] - y)) nearest[y] = seen;
    }
    rows.push_back({x, std::move(nearest)});
  }
  return rows;
}

/// Calls `found(x, row)` with the row that holds the nearest lit node to (x, y), for each x in
/// [begin, end). That row never moves back as x grows, so the answer in the middle halves the
/// search.
template <typename Found>
void FindNearestRows(const Grid& grid, std::span<const LitRow> rows, int y, int begin, int end,
                     const Found& found) {
  if (begin == end) return;
  const int x = (begin + end) / 2;
  double least = INFINITY;
  std::size_t best = 0;
  // The first and the last of the rows that are equally near.
  std::size_t first = 0;
  std::size_t last = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const double dx = (rows[k].x - x) * grid.spacing[kX];
    const double dy = (rows[k].nearest[y] - y) * grid.spacing[kY];
    const double squared = dx * dx + dy * dy;
    if (squared > least) continue;
    if (squared < least) best = first = k;
    if (std::abs(rows[k].x - x) < std::abs(rows[best].x - x)) best = k;
    last = k;
    least = squared;
  }
  found(x, rows[best]);
  FindNearestRows(grid, rows.first(last + 1), y, begin, x, found);
  FindNearestRows(grid, rows.subspan(first), y, x + 1, end, found);
}

std::size_t CutSlice(const Grid& grid, int z, std::span<const float> illumination, double fraction,
                     std::span<const std::uint8_t> fixed, std::span<float> values) {
  const int nx = grid.shape[kX];
  const int ny = grid.shape[kY];
  const std::size_t depth = grid.shape[kZ];
  // Fixed nodes are neither lit nor dark, and NaN fails both comparisons.
  std::vector<float> slice(grid.size() / depth);
  for (std::size_t column = 0, node = z; column < slice.size(); ++column, node += depth)
    slice[column] = fixed[node] == 0 ? illumination[node] : NAN;
  float brightest = 0;
  for (const float value : slice) brightest = value > brightest ? value : brightest;
  const double threshold = fraction * brightest;
  std::vector<std::uint8_t> lit(slice.size());
  std::ranges::transform(slice, lit.begin(), [=](float value) { return value >= threshold; });

  const std::vector<LitRow> rows = LitRows(lit, nx, ny);
  std::size_t changed = 0;
  for (int y = 0; y < ny && !rows.empty(); ++y) {
    FindNearestRows(grid, rows, y, 0, nx, [&](int x, const LitRow& row) {
      if (!(slice[static_cast<std::size_t>(x) * ny + y] < threshold)) return;
      values[grid.Index(x, y, z)] = values[grid.Index(row.x, row.nearest[y], z)];
      ++changed;
    });
  }
  return changed;
}

}  // namespace

std::size_t CutToStencil(const Grid& grid, std::span<const float> illumination, double fraction,
                         std::span<const std::uint8_t> fixed, std::span<float> values,
                         int threads) {
  std::atomic<std::size_t> changed = 0;
  InParallel(
      grid.shape[kZ], ThreadsFor(grid.size(), threads), [&](std::size_t top, std::size_t end) {
        for (std::size_t z = top; z < end; ++z)
          changed += CutSlice(grid, static_cast<int>(z), illumination, fraction, fixed, values);
      });
  return changed;
}

}  // namespace fwi
