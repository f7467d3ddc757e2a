#include "worker/shot/misfit_from_job.h"

#include <initializer_list>
#include <string_view>
#include <utility>

#include "common/base/error.h"
#include "common/job/misfit_keys.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

/// The first choice stands in for a key that the misfit's type ignores.
template <typename Enum>
Enum Named(std::string_view name,
           std::initializer_list<std::pair<std::string_view, Enum>> choices) {
  for (const auto& [choice, value] : choices) {
    if (choice == name) return value;
  }
  return choices.begin()->second;
}

}  // namespace

MisfitOptions MisfitFromJob(const v1::Misfit& keys) {
  if (const auto problems = CheckMisfitKeys(keys); !problems.empty()) {
    throw InputError("misfit.{} {}", problems.front().key, problems.front().problem);
  }
  v1::Misfit filled = keys;
  FillMisfitDefaults(filled);

  MisfitOptions options;
  options.type = Named<MisfitType>(filled.type(), {{"l2", MisfitType::kL2},
                                                   {"gsot", MisfitType::kGsot},
                                                   {"gsot-gather", MisfitType::kGsotGather},
                                                   {"w2", MisfitType::kW2},
                                                   {"w2-global", MisfitType::kW2Global},
                                                   {"kr", MisfitType::kKr}});

  GsotOptions& gsot = options.gsot;
  if (filled.has_tau()) gsot.tau = filled.tau();
  if (filled.has_lateral()) gsot.lateral = filled.lateral();
  gsot.tau_time_slope = filled.tau_time_slope();
  gsot.tau_offset_slope = filled.tau_offset_slope();
  gsot.amplitude =
      Named<GsotAmplitude>(filled.amplitude(), {{"observed", GsotAmplitude::kObserved},
                                                {"initial", GsotAmplitude::kInitial},
                                                {"envelope", GsotAmplitude::kEnvelope}});
  gsot.solver = Named<GsotSolver>(
      filled.solver(), {{"exact", GsotSolver::kExact}, {"auction", GsotSolver::kAuction}});
  gsot.scaling = Named<GsotScaling>(
      filled.scaling(), {{"amplitude", GsotScaling::kAmplitude}, {"time", GsotScaling::kTime}});

  if (filled.has_shift()) options.w2.shift = filled.shift();
  options.w2.normalization =
      Named<W2Normalization>(filled.normalization(), {{"linear", W2Normalization::kLinear},
                                                      {"split", W2Normalization::kSplit},
                                                      {"square", W2Normalization::kSquare},
                                                      {"exp", W2Normalization::kExp}});

  if (filled.has_velocity()) options.kr.velocity = filled.velocity();
  if (filled.has_bound()) options.kr.bound = filled.bound();
  if (filled.has_iterations()) options.kr.iterations = filled.iterations();
  return options;
}

}  // namespace fwi
