#include "worker/misfit/misfit.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "worker/misfit/misfit_factory.h"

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

template <std::size_t kRow>
std::unique_ptr<Misfit> MakeRow(const MisfitOptions& options, int threads) {
  return Make(MisfitTag<kRow>(), options, threads);
}

template <std::size_t... kRows>
constexpr auto MisfitFactories(std::index_sequence<kRows...>) {
  return std::array{&MakeRow<kRows>...};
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
  constexpr auto kFactories = MisfitFactories(std::make_index_sequence<kMisfits.size()>());
  return kFactories.at(&options.row() - kMisfits.data())(options, threads);
}

}  // namespace fwi
