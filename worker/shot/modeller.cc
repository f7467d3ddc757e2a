#include "worker/shot/modeller.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/job/messages.h"

namespace fwi {
namespace {

Medium MediumOf(const v1::Evaluation& evaluation, const NamedArrays& arrays) {
  const Grid grid = FromMessage(evaluation.propagation().grid());
  const auto property = [&](const std::string& name) {
    if (const auto found = arrays.find(name); found != arrays.end()) {
      Expect(found->second->size() == grid.size(), "an array to fill its grid");
      return NodeValues(*found->second);
    }
    Expect(evaluation.uniform().contains(name), "every property of the medium");
    return NodeValues(evaluation.uniform().at(name));
  };
  return {grid,          property("vp"), property("rho"), property("epsilon"), property("delta"),
          property("qp")};
}

}  // namespace

Modeller::Modeller(const v1::Evaluation& evaluation, const NamedArrays& arrays, WaveSolver& solver)
    : evaluation_(evaluation),
      solver_(solver),
      medium_(MediumOf(evaluation, arrays)),
      plan_(FromMessage(evaluation.propagation(), evaluation.task() == v1::Evaluation::GRADIENT)),
      frame_(evaluation.frame(), FromMessage(evaluation.model_grid())),
      shot_{.wavelet = FromMessage(evaluation.wavelet()),
            .reciprocal = evaluation.data().reciprocity()} {}

Gather Modeller::Simulate(const Gather& geometry) {
  shot_.source = frame_.ToModel(geometry.source);
  for (const Point& receiver : geometry.receivers)
    shot_.receivers.push_back(frame_.ToModel(receiver));
  shot_.time = geometry.time;
  Gather traces = solver_.Forward(medium_, plan_, shot_);
  traces.source = geometry.source;
  traces.receivers = geometry.receivers;
  return traces;
}

Gather Modeller::Predict(const Gather& weights) {
  shot_.source = frame_.ToModel(weights.source);
  shot_.time = weights.time;
  shot_.time.samples = 0;
  for (int trace = 0; trace < weights.traces(); ++trace) {
    int samples = weights.time.samples;
    while (samples > 0 && weights.Trace(trace)[samples - 1] == 0) --samples;
    if (samples == 0) continue;
    shot_.time.samples = std::max(shot_.time.samples, samples);
    shot_.receivers.push_back(frame_.ToModel(weights.receivers[trace]));
    traces_.push_back(trace);
  }

  const Gather solved = solver_.Forward(medium_, plan_, shot_);
  Gather synthetic = weights.SilentCopy();
  for (int k = 0; k < solved.traces(); ++k) {
    const std::span<const float> weight = weights.Trace(traces_[k]);
    const std::span<float> trace = synthetic.Trace(traces_[k]);
    for (int i = 0; i < solved.time.samples; ++i) trace[i] = weight[i] * solved.Trace(k)[i];
  }
  return synthetic;
}

ShotGradient Modeller::Backpropagate(const Gather& weights, const Gather& adjoint_source) {
  Gather injected = Gather::Silent(shot_.source, shot_.receivers, shot_.time);
  for (int k = 0; k < injected.traces(); ++k) {
    const std::span<const float> weight = weights.Trace(traces_[k]);
    const std::span<const float> trace = adjoint_source.Trace(traces_[k]);
    for (int i = 0; i < injected.time.samples; ++i) injected.Trace(k)[i] = weight[i] * trace[i];
  }
  return solver_.Backward(injected, evaluation_.receiver_illumination());
}

}  // namespace fwi
