#include "server/optimizer/smoothing.h"

#include <algorithm>
#include <vector>

#include "common/base/parallel.h"

namespace fwi {
namespace {

/// Implicit steps along each axis. With eight, the kernel's peak is 6% above the Gaussian's.
constexpr int kDiffusionSteps = 8;
/// Beyond this many times an axis's length, more width changes nothing but the rounding.
constexpr double kWidestAxes = 4;
/// Lines that are solved side by side: a cache line of floats, and enough to fill the pipeline.
constexpr std::size_t kLanes = 16;

template <typename Real>
using Lanes = std::array<Real, kLanes>;

std::size_t Stride(const Grid& grid, int axis) {
  return axis == kZ ? 1 : (axis == kY ? grid.Index(0, 1, 0) : grid.Index(1, 0, 0));
}

/// Up to kLanes neighbouring grid lines along one axis. Spare lanes repeat the last line.
class Bundle {
 public:
  Bundle(const Grid& grid, int axis, std::size_t first_line) : stride_(Stride(grid, axis)) {
    const std::size_t last_line = grid.size() / grid.shape[axis] - 1;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const std::size_t line = std::min(first_line + lane, last_line);
      starts_[lane] = line / stride_ * stride_ * grid.shape[axis] + line % stride_;
    }
    adjacent_ = starts_.back() - starts_.front() == kLanes - 1 && stride_ > 1 &&
                first_line + kLanes - 1 <= last_line;
  }

  void Gather(std::span<const float> values, std::span<Lanes<float>> rows) const {
    for (std::size_t node = 0; node < rows.size(); ++node) {
      const float* from = &values[node * stride_];
      if (adjacent_) {
        std::copy_n(from + starts_[0], kLanes, rows[node].begin());
      } else {
        for (std::size_t lane = 0; lane < kLanes; ++lane) rows[node][lane] = from[starts_[lane]];
      }
    }
  }

  void Scatter(std::span<const Lanes<float>> rows, std::span<float> values) const {
    for (std::size_t node = 0; node < rows.size(); ++node) {
      float* to = &values[node * stride_];
      if (adjacent_) {
        std::ranges::copy(rows[node], to + starts_[0]);
      } else {
        for (std::size_t lane = 0; lane < kLanes; ++lane) to[starts_[lane]] = rows[node][lane];
      }
    }
  }

 private:
  std::size_t stride_;
  Lanes<std::size_t> starts_{};
  bool adjacent_;
};

/// Implicit diffusion along the lines of a bundle. A step solves (m - d/dx a d/dx) u = m values, a
/// tridiagonal system in which only the ends have a mass m other than 1, and adds 2a to the
/// kernel's variance.
class Diffusion {
 public:
  Diffusion(std::size_t nodes, const std::array<double, 2>& end_mass)
      : rows_(nodes), end_mass_(end_mass) {}

  /// The kernel's standard deviation will be `cells` times `scale`, in cells.
  void Factorise(double cells, std::span<const Lanes<float>> scale) {
    const double widest = kWidestAxes * static_cast<double>(rows_.size());
    Lanes<double> eliminated{};
    for (std::size_t node = 0; node + 1 < rows_.size(); ++node) {
      Row& row = rows_[node];
      const double mass = node == 0 ? end_mass_[0] : 1;
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        const double wanted = cells * (0.5 * (scale[node][lane] + scale[node + 1][lane]));
        const double sigma = wanted < widest ? wanted : widest;
        const double coupling = sigma * sigma / (2 * kDiffusionSteps);
        const double inverse_pivot = 1 / (mass + coupling + eliminated[lane]);
        eliminated[lane] = coupling * (1 - coupling * inverse_pivot);
        row.coupling[lane] = coupling;
        row.inverse_pivot[lane] = inverse_pivot;
      }
    }
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      rows_.back().inverse_pivot[lane] = 1 / (end_mass_[1] + eliminated[lane]);
  }

  void TakeHalfTheSteps(std::span<Lanes<float>> values) {
    for (std::size_t node = 0; node < rows_.size(); ++node)
      std::ranges::copy(values[node], rows_[node].value.begin());
    for (int step = 0; step < kDiffusionSteps / 2; ++step) Step();
    for (std::size_t node = 0; node < rows_.size(); ++node) {
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        values[node][lane] = static_cast<float>(rows_[node].value[lane]);
    }
  }

 private:
  struct alignas(64) Row {
    Lanes<double> value;
    /// a, between this node and the next.
    Lanes<double> coupling;
    Lanes<double> inverse_pivot;
  };

  void Step() {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      rows_.front().value[lane] *= end_mass_[0] * rows_.front().inverse_pivot[lane];
      rows_.back().value[lane] *= end_mass_[1];
    }
    Row* const first = &rows_.front();
    Row* const last = &rows_.back();
    for (Row* row = first + 1; row <= last; ++row) {
#pragma GCC unroll kLanes
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        row->value[lane] = (row->value[lane] + row[-1].coupling[lane] * row[-1].value[lane]) *
                           row->inverse_pivot[lane];
      }
    }
    for (Row* row = last; row-- > first;) {
#pragma GCC unroll kLanes
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        row->value[lane] += row->coupling[lane] * row->inverse_pivot[lane] * row[1].value[lane];
    }
  }

  std::vector<Row> rows_;
  std::array<double, 2> end_mass_;
};

void DiffuseAlong(const Grid& grid, int axis, int halves, double width,
                  std::span<const float> scale, const std::array<double, 2>& end_mass, int threads,
                  std::span<float> values) {
  const auto nodes = static_cast<std::size_t>(grid.shape[axis]);
  if (width == 0 || nodes == 1) return;
  const std::size_t bundles = (grid.size() / nodes + kLanes - 1) / kLanes;
  InParallel(bundles, ThreadsFor(grid.size(), threads), [&](std::size_t begin, std::size_t end) {
    Diffusion diffusion(nodes, end_mass);
    std::vector<Lanes<float>> rows(nodes);
    if (scale.empty()) {
      for (Lanes<float>& row : rows) row.fill(1);
      diffusion.Factorise(width / grid.spacing[axis], rows);
    }
    for (std::size_t index = begin; index < end; ++index) {
      const Bundle bundle(grid, axis, index * kLanes);
      if (!scale.empty()) {
        bundle.Gather(scale, rows);
        diffusion.Factorise(width / grid.spacing[axis], rows);
      }
      bundle.Gather(values, rows);
      for (int half = 0; half < halves; ++half) diffusion.TakeHalfTheSteps(rows);
      bundle.Scatter(rows, values);
    }
  });
}

void DivideByMass(const Grid& grid, const EdgeMass& edge_mass, std::span<float> values) {
  for (const int axis : grid.axes()) {
    const std::size_t stride = Stride(grid, axis);
    const std::size_t block = grid.shape[axis] * stride;
    for (std::size_t first = 0; first < values.size(); first += block) {
      for (std::size_t i = 0; i < stride; ++i) {
        values[first + i] /= static_cast<float>(edge_mass[axis][0]);
        values[first + block - 1 - i] /= static_cast<float>(edge_mass[axis][1]);
      }
    }
  }
}

}  // namespace

void Smooth(const Grid& grid, const std::array<double, 3>& width, std::span<const float> scale,
            std::span<float> values, const EdgeMass& edge_mass, int threads) {
  DivideByMass(grid, edge_mass, values);
  // Where the width varies the axes do not commute; the palindrome keeps the product symmetric.
  for (const int axis : {kX, kY, kZ, kY, kX}) {
    DiffuseAlong(grid, axis, axis == kZ ? 2 : 1, width[axis], scale, edge_mass[axis], threads,
                 values);
  }
}

}  // namespace fwi
