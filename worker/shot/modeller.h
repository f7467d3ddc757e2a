#pragma once

#include <vector>

#include "common/base/shared_array.h"
#include "common/formats/geometry/frame.h"
#include "fwi/v1/evaluation.pb.h"
#include "worker/wave/wave_solver.h"

namespace fwi {

/// Models one gather of an evaluation, from and to the survey's coordinates.
class Modeller {
 public:
  /// All three must outlive it.
  Modeller(const v1::Evaluation& evaluation, const NamedArrays& arrays, WaveSolver& solver);

  /// The pressure at every trace and sample of `geometry`.
  Gather Simulate(const Gather& geometry);

  /// The pressure times `weights`. Traces and late samples of zero weight are never computed.
  Gather Predict(const Gather& weights);

  /// The gradient, given dJ/d(each sample that Predict returned).
  ShotGradient Backpropagate(const Gather& weights, const Gather& adjoint_source);

 private:
  const v1::Evaluation& evaluation_;
  WaveSolver& solver_;
  Medium medium_;
  WavePlan plan_;
  Frame frame_;
  /// What Predict solved: the shot, and the traces of the gather that it stands for.
  ShotSetup shot_;
  std::vector<int> traces_;
};

}  // namespace fwi
