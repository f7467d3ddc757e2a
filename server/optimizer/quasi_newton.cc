#include "server/optimizer/quasi_newton.h"

namespace fwi {
namespace {

void Multiply(double factor, std::vector<float>& values, const Workspace& workspace) {
  workspace.ForEachPiece(values.size(), [&values, factor](Piece piece) {
    for (float& value : piece.Of(values)) value = static_cast<float>(factor * value);
  });
}

}  // namespace

InverseHessian::InverseHessian(std::span<const CurvaturePair> pairs,
                               const Preconditioner& precondition, bool fixed_scale,
                               const Workspace& workspace)
    : pairs_(pairs), precondition_(precondition), workspace_(workspace) {
  if (pairs.empty()) return;
  const CurvaturePair& pair = fixed_scale ? pairs.front() : pairs.back();
  std::vector<float> conditioned = pair.gradient_change.Copy();
  precondition(conditioned);
  gamma_ = pair.curvature / workspace.Dot(pair.gradient_change, conditioned);
}

std::vector<float> InverseHessian::Direction(std::vector<float> gradient) const {
  std::vector<float> direction = std::move(gradient);
  std::vector<double> alpha(pairs_.size());
  for (std::size_t k = pairs_.size(); k-- > 0;) {
    alpha[k] = workspace_.Dot(pairs_[k].step, direction) / pairs_[k].curvature;
    workspace_.AddMultiple(-alpha[k], pairs_[k].gradient_change, direction);
  }
  precondition_(direction);
  Multiply(-gamma_, direction, workspace_);
  // The second loop runs on the negated vector, so beta changes its sign.
  for (std::size_t k = 0; k < pairs_.size(); ++k) {
    const double beta = -workspace_.Dot(pairs_[k].gradient_change, direction) / pairs_[k].curvature;
    workspace_.AddMultiple(beta - alpha[k], pairs_[k].step, direction);
  }
  return direction;
}

}  // namespace fwi
