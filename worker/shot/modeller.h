#pragma once

#include <vector>

#include "common/base/shared_array.h"
#include "common/formats/geometry/frame.h"
#include "fwi/v1/evaluation.pb.h"
#include "worker/shot/observed_data.h"
#include "worker/wave/wave_solver.h"

namespace fwi {

/// Models one gather of an evaluation, from and to the survey's coordinates.
class Modeller {
 public:
  /// All three must outlive it.
  Modeller(const v1::Evaluation& evaluation, const NamedArrays& arrays, WaveSolver& solver);

  /// Every trace and sample of `geometry`.
  Gather Simulate(const Gather& geometry);

  /// The synthetics for `observed`, in its band and on its time axis, without weights. Traces and
  /// late samples of zero weight are never computed, and stay zero.
  Gather Predict(const ObservedData& observed);

  /// The gradient, given dJ/d(each sample that Predict returned).
  ShotGradient Backpropagate(const ObservedData& observed, const Gather& adjoint_source);

 private:
  /// Puts the source and the traces of `traces_` into the model.
  void Place(const Gather& geometry);

  const v1::Evaluation& evaluation_;
  const NamedArrays& arrays_;
  WaveSolver& solver_;
  Medium medium_;
  WavePlan plan_;
  Frame frame_;
  /// What was solved: the shot, and the traces of the gather that it stands for.
  ShotSetup shot_;
  std::vector<int> traces_;
};

}  // namespace fwi
