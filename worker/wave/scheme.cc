#include "worker/wave/scheme.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "common/physics/ground.h"
#include "worker/wave/cut_edges.h"

namespace fwi {
namespace {

/// The sponge takes exp(-kSpongeLoss) from the fastest wave that crosses it squarely and returns.
constexpr double kSpongeLoss = 5.2;
constexpr double kSpongePower = 2.5;
/// The damping rate of the stresses over that of the normal velocity. The sponge matches the
/// medium's impedance where the squared cosine of the angle of incidence has this value.
constexpr double kStressDampingShare = 0.6;

/// A matched layer takes exp(-loss cos(angle)) from the fastest wave that enters and returns. A
/// thicker one can have more, before the grid itself reflects slow waves: twice as much for three
/// more cells. The constants minimise the echo of the discrete layer, at both orders.
double LayerLoss(int cells) { return std::min(15.6 * std::exp2((cells - 7) / 3.0), 70.0); }
constexpr double kLayerPower = 2.8;

/// How far a position along an axis, in cells, lies in the absorbing cells: from 0 to 1.
double ShareOfSponge(const WavePlan& plan, const Scheme& scheme, int axis, double position) {
  const double first = scheme.leading_sponge[axis];
  const double last = first + scheme.crop_shape[axis] - 1;
  return std::max({first - position, position - last, 0.0}) / plan.sponge[axis];
}

/// Both functions take a position in cells.
template <typename OfStress, typename OfVelocity>
void FillDamping(int axis, OfStress of_stress, OfVelocity of_velocity, Scheme& scheme) {
  const int cells = scheme.layout.shape[axis];
  std::vector<float>& stress = scheme.stress_damping[axis];
  std::vector<float>& velocity = scheme.velocity_damping[axis];
  stress.assign(RoundUpToLine(cells), 0.0F);
  velocity.assign(RoundUpToLine(cells), 0.0F);
  for (int cell = 0; cell < cells; ++cell) {
    stress[cell] = static_cast<float>(of_stress(cell));
    if (cell + 1 < cells) velocity[cell] = static_cast<float>(of_velocity(cell + 0.5));
  }
  if (axis == kZ && scheme.flat_surface) stress[0] = 0;
}

void MakeSponge(const WavePlan& plan, int axis, Scheme& scheme) {
  const int width = plan.sponge[axis];
  const auto loss_in_step = [&](double position) {
    if (width == 0) return 0.0;
    const double peak_rate = kSpongeLoss * (kSpongePower + 1) / (1 + kStressDampingShare) *
                             plan.max_speed / (width * scheme.spacing[axis]);
    return peak_rate * plan.time_step *
           std::pow(ShareOfSponge(plan, scheme, axis, position), kSpongePower);
  };
  FillDamping(
      axis, [&](double at) { return std::exp(-kStressDampingShare * loss_in_step(at)); },
      [&](double at) { return std::exp(-loss_in_step(at)); }, scheme);
}

void MakeMatchedLayer(const WavePlan& plan, const ShotPlan& shot, Scheme& scheme) {
  const Layout& layout = scheme.layout;
  MatchedLayer& layer = scheme.layer;
  layer.interior = InteriorOf(plan, shot);
  for (int axis = 0; axis < 3; ++axis) layer.loss[axis].resize(RoundUpToLine(layout.shape[axis]));
  for (const int axis : plan.grid.axes()) {
    const int width = plan.sponge[axis];
    const double peak = LayerLoss(width) * (kLayerPower + 1) / 2 * plan.max_speed * plan.time_step /
                        (width * scheme.spacing[axis]);
    const auto loss = [&](double at) {
      return peak * std::pow(ShareOfSponge(plan, scheme, axis, at), kLayerPower);
    };
    const auto damping = [&](double at) { return 1 / (1 + loss(at)); };
    FillDamping(axis, damping, damping, scheme);
    for (int cell = 0; cell < layout.shape[axis]; ++cell) {
      layer.loss[axis][cell] = static_cast<float>(loss(cell));
    }
  }

  layer.row_starts.resize(layout.rows());
  std::ptrdiff_t next = 0;
  for (int x = 0; x < layout.shape[kX]; ++x) {
    for (int y = 0; y < layout.shape[kY]; ++y) {
      const auto [velocities, stresses] = RowLayerFloats(
          layout, layer.interior, layer.interior.LateralStretches(x, y), scheme.anisotropic);
      layer.row_starts[layout.Row(x, y)] = {next, next + velocities};
      next += velocities + stresses;
    }
  }
}

// The trapezoidal rule on xi' = w (e - xi), with m = xi / (1 - decay) and the loss taken from the
// mean of xi before and after the step.
void MakeRelaxation(const Relaxation& relaxation, double time_step, Scheme& scheme) {
  double direct = 0;
  for (int l = 0; l < kMechanisms; ++l) {
    const double half = 0.5 * relaxation.angular_frequency[l] * time_step;
    const double decay = (1 - half) / (1 + half);
    scheme.decay[l] = static_cast<float>(decay);
    scheme.memory_weight[l] = static_cast<float>(0.5 * relaxation.weight[l] * (1 - decay * decay));
    direct += 0.5 * relaxation.weight[l] * (1 - decay);
  }
  scheme.direct_weight = static_cast<float>(direct);
}

/// The first node of the crop that is not air.
std::size_t CornerNode(const Medium& medium, const ShotPlan& shot) {
  const int x = shot.first_node[kX];
  const int y = shot.first_node[kY];
  return medium.grid.Index(x, y, FirstGroundNode(medium, x, y));
}

/// Fills coefficients from a function of the model's node. The sponge copies the crop's edge, and
/// the air copies the ground.
struct CoefficientMaker {
  const Scheme& scheme;
  const Medium& medium;
  const ShotPlan& shot;
  Arena& arena;

  template <typename ValueAtNode>
  Coefficient operator()(bool uniform, ValueAtNode value) const {
    const Layout& layout = scheme.layout;
    const int length = layout.row_length();
    if (uniform) {
      const std::span<float> row = arena.Take<float>(length);
      std::ranges::fill(row, static_cast<float>(value(CornerNode(medium, shot))));
      return {row.data(), false};
    }
    const std::span<float> cells = arena.Take<float>(CoefficientFloats(layout, shot.crop.shape));
    std::ranges::fill(cells.last(kLineFloats), 1.0F);
    const int top = scheme.leading_sponge[kZ];
    const int depth = medium.grid.shape[kZ];
    float* row = cells.data();
    for (int x = 0; x < shot.crop.shape[kX]; ++x) {
      for (int y = 0; y < shot.crop.shape[kY]; ++y, row += length) {
        const int model_x = shot.first_node[kX] + x;
        const int model_y = shot.first_node[kY] + y;
        const std::size_t column = medium.grid.Index(model_x, model_y, 0);
        const int first = FirstGroundNode(medium, model_x, model_y);
        for (int z = first; z < depth; ++z) row[top + z] = static_cast<float>(value(column + z));
        std::fill(row, row + top + first, row[top + first]);
        std::fill(row + top + depth, row + length, row[top + depth - 1]);
      }
    }
    return {cells.data(), true};
  }
};

void MakeCoefficients(const Medium& medium, const MediumLimits& limits, const WavePlan& plan,
                      const CoefficientMaker& make, Scheme& scheme) {
  const double unit_modulus = 1 / (scheme.unit_density * plan.max_speed * plan.max_speed);
  float last_q = kLossless;
  double unrelaxed = 1;
  scheme.modulus = make(false, [&](std::size_t node) {
    if (medium.qp[node] != last_q) {
      last_q = medium.qp[node];
      unrelaxed = plan.relaxation->UnrelaxedRatio(last_q);
    }
    return unit_modulus * unrelaxed * medium.rho[node] * medium.vp[node] * medium.vp[node];
  });
  if (scheme.variable_density) {
    const double scale = 1 / scheme.unit_density;
    scheme.density = make(false, [&](std::size_t node) { return scale * medium.rho[node]; });
  }
  if (scheme.anisotropic) {
    const auto c11 = [&](std::size_t node) { return 1 + 2 * medium.epsilon[node]; };
    scheme.c11 = make(limits.uniform_anisotropy, c11);
    scheme.c13 = make(limits.uniform_anisotropy, [&](std::size_t node) {
      // Rounding must not make c13^2 exceed c11 c33, which would be unstable.
      const float c13 = std::sqrt(1 + 2 * medium.delta[node]);
      return static_cast<double>(c13) * c13 > c11(node) ? std::nextafter(c13, 0.0F) : c13;
    });
  }
  if (scheme.attenuating) {
    scheme.strength = make(limits.uniform_q, [&](std::size_t node) {
      return plan.relaxation->Strength(medium.qp[node]);
    });
  }
}

}  // namespace

Scheme MakeScheme(const Medium& medium, const MediumLimits& limits, const WavePlan& plan,
                  const ShotPlan& shot, Arena& arena) {
  Scheme scheme{.layout = LayoutOf(plan, shot),
                .spacing = medium.grid.spacing,
                .leading_sponge = plan.sponge,
                .crop_shape = shot.crop.shape,
                .compact_depth = RoundUpToLine(shot.shape[kZ]),
                .flat_surface = plan.settings.free_surface && medium.ground.empty(),
                .anisotropic = limits.anisotropic,
                .attenuating = limits.attenuating(),
                .variable_density = limits.density_contrast > 1,
                .unit_density = medium.rho[medium.ground.empty() ? 0 : CornerNode(medium, shot)]};
  if (plan.settings.free_surface) scheme.leading_sponge[kZ] = 0;
  scheme.ground = Ground(medium, shot, scheme.leading_sponge);
  if (scheme.anisotropic) scheme.horizontal_share = 1 - 1.0F / medium.grid.dimensions();
  for (const int axis : medium.grid.axes()) {
    scheme.origin[axis] = shot.crop.Coordinate(axis, -scheme.leading_sponge[axis]);
    scheme.difference[axis] =
        static_cast<float>(DifferenceWeights(scheme.order())[0] * plan.time_step * plan.max_speed /
                           scheme.spacing[axis]);
    if (!plan.settings.matched_layer()) MakeSponge(plan, axis, scheme);
  }
  if (plan.settings.matched_layer()) MakeMatchedLayer(plan, shot, scheme);
  if (scheme.attenuating) MakeRelaxation(*plan.relaxation, plan.time_step, scheme);
  scheme.coefficient_offsets = CoefficientOffsets(scheme);
  MakeCoefficients(medium, limits, plan, {scheme, medium, shot, arena}, scheme);
  if (!scheme.ground.empty()) CutEdgesAtGround(limits, arena, scheme);
  return scheme;
}

std::vector<std::ptrdiff_t> CoefficientOffsets(const Scheme& scheme) {
  const Layout& layout = scheme.layout;
  const std::ptrdiff_t plane = std::ptrdiff_t{scheme.crop_shape[kY]} * layout.row_length();
  std::vector<std::ptrdiff_t> offsets(layout.rows());
  for (int x = 0; x <= layout.shape[kX]; ++x) {  // Mean densities read one row beyond the grid.
    for (int y = 0; y < layout.shape[kY] + layout.y_border(); ++y) {
      offsets[layout.Row(x, y)] = CropNode(scheme, kX, x) * plane +
                                  std::ptrdiff_t{CropNode(scheme, kY, y)} * scheme.compact_depth;
    }
  }
  return offsets;
}

float CutFactor(const Scheme& scheme, const Cell& cell, int axis) {
  if (scheme.ground.empty()) return 1;
  const Patch& patch = scheme.cut_edges.patches[scheme.layout.Row(cell[kX], cell[kY])];
  if (cell[kZ] < patch.begin || cell[kZ] >= patch.end) return 1;
  return scheme.cut_edges.factors[axis][patch.offset + cell[kZ]];
}

int CropNode(const Scheme& scheme, int axis, int cell) {
  return std::clamp(cell - scheme.leading_sponge[axis], 0, scheme.crop_shape[axis] - 1);
}

bool Scheme::Contains(const Cell& cell) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (cell[axis] < 0 || cell[axis] >= layout.shape[axis]) return false;
  }
  return true;
}

std::array<double, 3> Scheme::InCells(const Point& point) const {
  std::array<double, 3> position{};
  for (int axis = 0; axis < 3; ++axis) {
    if (layout.shape[axis] == 1) continue;
    position[axis] =
        std::clamp<double>((point[axis] - origin[axis]) / spacing[axis], 0, layout.shape[axis] - 1);
  }
  return position;
}

int PackPatches(std::span<Patch> patches) {
  int size = 0;
  for (Patch& patch : patches) {
    Expect(size < INT_MAX - patch.end, "the packed cells fit an int");
    patch.offset = size - patch.begin;
    size += patch.end - patch.begin;
  }
  return size;
}

void Wavefield::Clear() {
  std::ranges::fill(all, 0.0F);
  compact_depth = kAtRest;
}

Wavefield MakeWavefield(const Scheme& scheme, Arena& arena) {
  const std::size_t pitch = FieldPitch(scheme.layout);
  const int dimensions = scheme.layout.dimensions();
  const std::size_t state = StateFloats(scheme.layout, scheme.anisotropic, scheme.attenuating);
  const std::size_t sums =
      scheme.layer.empty() ? 0
                           : LayerFloats(scheme.layout, scheme.layer.interior, scheme.anisotropic);
  Wavefield field{.all = arena.TakeZeros(state + sums)};
  field.layer_sums = field.all.data() + state;
  float* next = field.all.data();
  const auto take = [&] { return std::exchange(next, next + pitch); };
  for (int axis = 0; axis < 3; ++axis) {
    if (axis != kY || dimensions == 3) field.velocity[axis] = take();
  }
  field.g = take();
  field.q = scheme.anisotropic ? take() : field.g;
  field.memory = next;
  return field;
}

}  // namespace fwi
