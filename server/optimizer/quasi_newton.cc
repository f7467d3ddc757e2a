#include "server/optimizer/quasi_newton.h"

#include "common/base/dot.h"

namespace fwi {
namespace {

void AddMultiple(double factor, std::span<const float> term, std::vector<float>& sum) {
  for (std::size_t i = 0; i < sum.size(); ++i)
    sum[i] = static_cast<float>(sum[i] + factor * term[i]);
}

}  // namespace

std::vector<float> QuasiNewtonDirection(std::span<const float> gradient,
                                        std::span<const CurvaturePair> pairs,
                                        const Preconditioner& precondition, bool fixed_scale) {
  std::vector<float> direction(gradient.begin(), gradient.end());
  std::vector<double> curvature(pairs.size());
  std::vector<double> alpha(pairs.size());
  for (std::size_t k = pairs.size(); k-- > 0;) {
    curvature[k] = Dot(*pairs[k].step, *pairs[k].gradient_change);
    alpha[k] = Dot(*pairs[k].step, direction) / curvature[k];
    AddMultiple(-alpha[k], *pairs[k].gradient_change, direction);
  }
  precondition(direction);
  if (!pairs.empty()) {
    const std::size_t k = fixed_scale ? 0 : pairs.size() - 1;
    std::vector<float> conditioned = CopyOf(pairs[k].gradient_change);
    precondition(conditioned);
    const double gamma = curvature[k] / Dot(*pairs[k].gradient_change, conditioned);
    for (float& value : direction) value = static_cast<float>(gamma * value);
  }
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const double beta = Dot(*pairs[k].gradient_change, direction) / curvature[k];
    AddMultiple(alpha[k] - beta, *pairs[k].step, direction);
  }
  for (float& value : direction) value = -value;
  return direction;
}

}  // namespace fwi
