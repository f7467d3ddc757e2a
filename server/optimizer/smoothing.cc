#include "server/optimizer/smoothing.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "common/base/parallel.h"

namespace fwi {
namespace {

/// Implicit steps along each axis. With eight, the kernel's peak is 6% above the Gaussian's.
constexpr int kDiffusionSteps = 8;
/// Beyond this many times an axis's length, more width changes nothing but the rounding.
constexpr double kWidestAxes = 4;
/// Lines that are solved side by side. Each node waits for the one before, so it takes this many to
/// keep a core's vector units busy.
constexpr std::size_t kLanes = 32;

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
        std::memcpy(&rows[node], from + starts_[0], sizeof rows[node]);
      } else {
        for (std::size_t lane = 0; lane < kLanes; ++lane) rows[node][lane] = from[starts_[lane]];
      }
    }
  }

  void Scatter(std::span<const Lanes<float>> rows, std::span<float> values) const {
    for (std::size_t node = 0; node < rows.size(); ++node) {
      float* to = &values[node * stride_];
      if (adjacent_) {
        std::memcpy(to + starts_[0], &rows[node], sizeof rows[node]);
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
    for (std::size_t node = 0; node < rows_.size(); ++node) {
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        rows_[node].value[lane] = values[node][lane];
    }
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
    for (std::size_t node = 1; node < rows_.size(); ++node) Eliminate(rows_[node - 1], rows_[node]);
    for (std::size_t node = rows_.size() - 1; node-- > 0;) Substitute(rows_[node + 1], rows_[node]);
  }

  static void Eliminate(const Row& __restrict before, Row& __restrict row) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      row.value[lane] =
          (row.value[lane] + before.coupling[lane] * before.value[lane]) * row.inverse_pivot[lane];
    }
  }

  static void Substitute(const Row& __restrict after, Row& __restrict row) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      row.value[lane] += row.coupling[lane] * row.inverse_pivot[lane] * after.value[lane];
  }

  std::vector<Row> rows_;
  std::array<double, 2> end_mass_;
};

/// Half of the steps along one axis, or both halves.
struct Pass {
  const Grid& grid;
  int axis;
  int halves;
  double cells;
  std::span<const float> scale;
  std::array<double, 2> end_mass;
  std::span<float> values;
};

bool AllZero(std::span<const Lanes<float>> rows) {
  return std::ranges::all_of(rows, [](const Lanes<float>& row) {
    int others = 0;
    for (const float value : row) others += value != 0 ? 1 : 0;
    return others == 0;
  });
}

void DiffuseBundles(const Pass& pass, std::size_t begin, std::size_t end) {
  const auto nodes = static_cast<std::size_t>(pass.grid.shape[pass.axis]);
  Diffusion diffusion(nodes, pass.end_mass);
  std::vector<Lanes<float>> rows(nodes);
  std::vector<Lanes<float>> scale(nodes);
  for (Lanes<float>& row : scale) row.fill(1);
  if (pass.scale.empty()) diffusion.Factorise(pass.cells, scale);
  for (std::size_t index = begin; index < end; ++index) {
    const Bundle bundle(pass.grid, pass.axis, index * kLanes);
    bundle.Gather(pass.values, rows);
    if (AllZero(rows)) continue;  // far from every shot of the batch
    if (!pass.scale.empty()) {
      bundle.Gather(pass.scale, scale);
      diffusion.Factorise(pass.cells, scale);
    }
    for (int half = 0; half < pass.halves; ++half) diffusion.TakeHalfTheSteps(rows);
    bundle.Scatter(rows, pass.values);
  }
}

#ifdef __x86_64__
// The same arithmetic in wider registers, which halves the time.

[[gnu::target("avx2"), gnu::flatten]] void DiffuseBundlesWithAvx2(const Pass& pass,
                                                                  std::size_t begin,
                                                                  std::size_t end) {
  DiffuseBundles(pass, begin, end);
}

[[gnu::target("avx512f"), gnu::flatten]] void DiffuseBundlesWithAvx512(const Pass& pass,
                                                                       std::size_t begin,
                                                                       std::size_t end) {
  DiffuseBundles(pass, begin, end);
}
#endif

void Diffuse(const Pass& pass, int threads) {
  auto* diffuse = DiffuseBundles;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) diffuse = DiffuseBundlesWithAvx2;
  if (__builtin_cpu_supports("avx512f")) diffuse = DiffuseBundlesWithAvx512;
#endif
  const std::size_t lines = pass.grid.size() / pass.grid.shape[pass.axis];
  InParallel((lines + kLanes - 1) / kLanes, ThreadsFor(pass.grid.size(), threads),
             [&](std::size_t begin, std::size_t end) { diffuse(pass, begin, end); });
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
    if (width[axis] == 0 || grid.shape[axis] == 1) continue;
    Diffuse({grid, axis, axis == kZ ? 2 : 1, width[axis] / grid.spacing[axis], scale,
             edge_mass[axis], values},
            threads);
  }
}

}  // namespace fwi
