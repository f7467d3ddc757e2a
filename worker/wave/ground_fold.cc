#include "worker/wave/ground_fold.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace fwi {
namespace {

/// Where the ground is too rough for the terms of one degree, the next is tried.
constexpr std::array kFoldDegrees{5, 3, 1};
/// A fit is too rough if its weights add up to more than this many times all of the point's.
constexpr double kMostFoldGrowth = 3;
/// The new weights fall off as a Gaussian of this deviation, in cells. A wider one fits short
/// waves worse, and a narrower one follows the error of the nodes next to the ground.
constexpr double kFoldWidth = 1.2;
/// Nodes where that Gaussian is less take no part.
constexpr double kLeastCloseness = 1e-4;
/// Added to the unit diagonal of the normal equations, for terms that the nodes cannot tell apart.
constexpr double kFoldRidge = 1e-6;
/// Per cell. A sharper bend is not resolved, and would turn n round within the reach of the nodes.
constexpr double kMostCurvature = 0.2;

using Position = Eigen::Vector3d;

Position PositionOf(const Cell& cell) { return {1.0 * cell[kX], 1.0 * cell[kY], 1.0 * cell[kZ]}; }

/// The coordinates n, s and t round one place on the ground, in vertical cells.
class GroundFrame {
 public:
  GroundFrame(const Scheme& scheme, const Position& centre)
      : ground_(scheme.ground),
        centre_(centre),
        stretch_(scheme.spacing[kX] / scheme.spacing[kZ], scheme.spacing[kY] / scheme.spacing[kZ],
                 1),
        three_d_(scheme.layout.dimensions() == 3) {
    const auto level = [&](double x, double y) {
      return ground_.LevelAt(centre[kX] + x, centre[kY] + y);
    };
    const double slope_x = ground_.Slope(centre[kX], centre[kY], kX) / stretch_[kX];
    const double slope_y = three_d_ ? ground_.Slope(centre[kX], centre[kY], kY) / stretch_[kY] : 0;
    cosine_ = 1 / std::hypot(1.0, slope_x, slope_y);
    along_s_ = Position(1, 0, slope_x).normalized();
    along_t_ = Position(-slope_x * slope_y, 1 + slope_x * slope_x, slope_y).normalized();

    // Second differences two cells wide, which pass over the kinks at the columns.
    const double bend_x =
        (level(2, 0) + level(-2, 0) - 2 * level(0, 0)) / std::pow(2 * stretch_[kX], 2);
    const double bend_y =
        three_d_ ? (level(0, 2) + level(0, -2) - 2 * level(0, 0)) / std::pow(2 * stretch_[kY], 2)
                 : 0;
    curvature_ =
        std::clamp(std::pow(cosine_, 3) * (bend_x + bend_y), -kMostCurvature, kMostCurvature);
  }

  int TermCount(int degree) const {
    int count = 0;
    for (int along = degree; along > 0; along -= 2)
      count += three_d_ ? along * (along + 1) / 2 : along;
    return count;
  }

  void Terms(const Cell& cell, int degree, Eigen::VectorXd& terms) const {
    const Position offset = (PositionOf(cell) - centre_).cwiseProduct(stretch_);
    double n = cosine_ * ground_.Depth(cell);
    n += 0.5 * curvature_ * n * n;  // Under curved ground, p_nn = curvature p_n.
    const double s = offset.dot(along_s_);
    const double t = offset.dot(along_t_);
    int next = 0;
    double n_power = n;
    for (int a = 1; a <= degree; a += 2, n_power *= n * n) {
      double s_power = n_power;
      for (int b = 0; a + b <= degree; ++b, s_power *= s) {
        double term = s_power;
        for (int c = 0; c <= (three_d_ ? degree - a - b : 0); ++c, term *= t) terms[next++] = term;
      }
    }
  }

 private:
  const Ground& ground_;
  Position centre_;
  Position stretch_;
  bool three_d_;
  double cosine_ = 1;  ///< Of the slope.
  double curvature_ = 0;
  Position along_s_;
  Position along_t_;
};

struct WeighedCell {
  Cell cell;
  double weight;
};

/// With T the terms at the `nearby` nodes and W their closeness: W T (T' W T)^-1 (the air's sums).
std::vector<WeighedCell> MatchSums(const GroundFrame& frame, int degree,
                                   const std::vector<WeighedCell>& air,
                                   const std::vector<WeighedCell>& nearby) {
  const int count = frame.TermCount(degree);
  Eigen::VectorXd terms(count);
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(count);
  for (const auto& [cell, weight] : air) {
    frame.Terms(cell, degree, terms);
    sums += weight * terms;
  }
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(count, count);
  for (const auto& [cell, closeness] : nearby) {
    frame.Terms(cell, degree, terms);
    normal.selfadjointView<Eigen::Lower>().rankUpdate(terms, closeness);
  }
  normal.diagonal() *= 1 + kFoldRidge;
  const Eigen::VectorXd multipliers = normal.ldlt().solve(sums);
  std::vector<WeighedCell> folded = nearby;
  for (auto& [cell, weight] : folded) {
    frame.Terms(cell, degree, terms);
    weight *= terms.dot(multipliers);
  }
  return folded;
}

double TotalMagnitude(const std::vector<WeighedCell>& cells) {
  double total = 0;
  for (const WeighedCell& weighed : cells) total += std::abs(weighed.weight);
  return total;
}

}  // namespace

void FoldIntoGround(const Scheme& scheme, NodeWeights& weights) {
  const Ground& ground = scheme.ground;
  std::vector<WeighedCell> air;
  Position centre = Position::Zero();
  double total = 0;
  weights.ForEach([&](const Cell& cell, double& weight) {
    total += std::abs(weight);
    if (weight == 0 || ground.Holds(cell)) return;
    air.push_back({cell, weight});
    centre += std::abs(weight) * PositionOf(cell);
    weight = 0;
  });
  if (air.empty()) return;
  centre /= TotalMagnitude(air);
  centre[kZ] = ground.LevelAt(centre[kX], centre[kY]);

  std::vector<WeighedCell> nearby;
  weights.ForEach([&](const Cell& cell, double /*weight*/) {
    if (!ground.Holds(cell)) return;
    const double closeness =
        std::exp(-(PositionOf(cell) - centre).squaredNorm() / (2 * kFoldWidth * kFoldWidth));
    if (closeness > kLeastCloseness) nearby.push_back({cell, closeness});
  });

  const GroundFrame frame(scheme, centre);
  for (const int degree : kFoldDegrees) {
    const std::vector<WeighedCell> folded = MatchSums(frame, degree, air, nearby);
    if (TotalMagnitude(folded) <= kMostFoldGrowth * total) {
      for (const auto& [cell, weight] : folded) weights[cell] += weight;
      return;
    }
  }
  // Beside a cliff nothing fits, and the air is left at its zero pressure.
}

}  // namespace fwi
