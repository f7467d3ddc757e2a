#include "worker/misfit/misfit.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "worker/misfit/gsot.h"
#include "worker/misfit/kr.h"
#include "worker/misfit/least_squares.h"
#include "worker/misfit/w2.h"
#include "worker/misfit/w2_global.h"

namespace fwi {
namespace {

/// "sample 12 of trace 3", counting from 1, for the first sample that is NaN or infinite.
std::optional<std::string> FindNonFinite(const Gather& gather) {
  const auto bad =
      std::ranges::find_if(gather.samples, [](float sample) { return !std::isfinite(sample); });
  if (bad == gather.samples.end()) return std::nullopt;
  const auto index = bad - gather.samples.begin();
  return fmt::format("sample {} of trace {}", index % gather.time.samples + 1,
                     index / gather.time.samples + 1);
}

}  // namespace

MisfitResult Misfit::Evaluate(const Gather& synthetic, const Gather& observed,
                              std::span<const float> anchor, Gather& adjoint_source) const {
  Expect(synthetic.traces() == observed.traces() &&
             synthetic.time.samples == observed.time.samples &&
             synthetic.samples.size() == observed.samples.size(),
         "synthetic and observed gathers of the same shape");
  if (const auto place = FindNonFinite(observed)) {
    throw InputError("observed {} is not a finite number. Repair the trace, or zero it.", *place);
  }
  if (const auto place = FindNonFinite(synthetic)) {
    throw NumericalError(fmt::format("synthetic {} is not a finite number", *place));
  }
  adjoint_source = observed.SilentCopy();
  if (std::ranges::all_of(observed.samples, [](float sample) { return sample == 0; })) return {};

  MisfitResult result = Compute(synthetic, observed, anchor, adjoint_source);
  if (!std::isfinite(result.value) || FindNonFinite(adjoint_source)) {
    throw NumericalError(
        "the adjoint source overflows single precision; bring the amplitudes of the synthetic and "
        "observed data closer to 1");
  }
  return result;
}

std::unique_ptr<Misfit> MakeMisfit(const MisfitOptions& options, int threads) {
  switch (options.type) {
    case MisfitType::kL2:
      return MakeLeastSquares(threads);
    case MisfitType::kGsot:
      return MakeGsot(options.gsot, threads);
    case MisfitType::kGsotGather:
      return MakeGatherGsot(options.gsot, threads);
    case MisfitType::kW2:
      return MakeW2(options.w2, threads);
    case MisfitType::kW2Global:
      return MakeGlobalW2(options.w2, threads);
    case MisfitType::kKr:
      return MakeKr(options.kr, threads);
  }
  throw std::logic_error("unknown misfit type");
}

}  // namespace fwi
