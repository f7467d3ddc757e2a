#include "common/job/inverted_parameters.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "common/base/extremes.h"
#include "common/job/job_keys.h"
#include "common/job/stage_keys.h"
#include "common/job/stage_planner.h"

namespace fwi {
namespace {

/// Default bounds. Wider ones would shorten the time step.
constexpr double kLightestFactor = 0.7;
constexpr double kHeaviestFactor = 1.4;
constexpr double kDefaultLeastQ = 10;
constexpr double kDefaultGreatestQ = 1e4;
constexpr double kEpsilonHeadroom = 0.2;

std::vector<std::string> InvertibleNames() { return {"vp", "rho", "qp", "epsilon"}; }

bool Names(const v1::Stage& stage, const std::string& parameter) {
  return std::count(stage.parameters().begin(), stage.parameters().end(), parameter) > 0;
}

std::string FirstKeyNaming(const v1::Job& job, const std::string& parameter) {
  int index = 0;
  while (!Names(job.stage(index), parameter)) ++index;
  return StageKey(index) + ".parameters";
}

void CheckFactors(const std::string& key, const v1::ParameterFactors& factors, double least) {
  constexpr double kGreatestFactor = 100;
  if (factors.has_rho()) CheckBetween(key + ".rho", factors.rho(), least, kGreatestFactor);
  if (factors.has_qp()) CheckBetween(key + ".qp", factors.qp(), least, kGreatestFactor);
  if (factors.has_epsilon())
    CheckBetween(key + ".epsilon", factors.epsilon(), least, kGreatestFactor);
}

/// Bounds outside [least, greatest] are a mistake of units.
void CheckBoundsKey(const v1::Model& keys, const std::string& parameter, double least,
                    double greatest) {
  const Numbers& bounds = BoundsOf(keys, parameter);
  if (bounds.empty()) return;
  if (bounds.size() == 2 && least <= bounds[0] && bounds[0] < bounds[1] && bounds[1] <= greatest)
    return;
  Refuse("model." + parameter + "_bounds",
         "= [{}] must be [low, high] with {} <= low < high <= {}.", fmt::join(bounds, ", "), least,
         greatest);
}

Extremes ExtremesOfFreeNodes(const EarthModel& model, std::span<const float> values) {
  Extremes range{INFINITY, -INFINITY};
  for (std::size_t node = 0; node < values.size(); ++node) {
    if (model.fixed[node] != 0) continue;
    range = {std::min(range.low, values[node]), std::max(range.high, values[node])};
  }
  return range;
}

void SetDefaultBounds(const std::string& parameter, Extremes start, v1::Model& keys) {
  if (parameter == "rho") {
    keys.add_rho_bounds(Tidy(kLightestFactor * start.low));
    keys.add_rho_bounds(Tidy(kHeaviestFactor * start.high));
  } else if (parameter == "qp") {
    keys.add_qp_bounds(std::min<double>(kDefaultLeastQ, std::floor(start.low)));
    keys.add_qp_bounds(kDefaultGreatestQ);
  } else {
    keys.add_epsilon_bounds(std::min(0.0, std::floor(100.0 * start.low) / 100));
    keys.add_epsilon_bounds(Tidy(std::max(start.high, 0.0F) + kEpsilonHeadroom));
  }
}

void BoundTheStart(JobPlan& plan, const std::string& parameter) {
  const Extremes start = ExtremesOfFreeNodes(plan.model, *plan.model.medium.ArrayNamed(parameter));
  if (BoundsOf(plan.job.model(), parameter).empty())
    SetDefaultBounds(parameter, start, *plan.job.mutable_model());
  const Numbers& bounds = BoundsOf(plan.job.model(), parameter);
  if (start.low >= static_cast<float>(bounds[0]) && start.high <= static_cast<float>(bounds[1]))
    return;
  Refuse("model." + parameter + "_bounds",
         "= [{}, {}] leaves out part of the starting model, whose {} runs from {:.6g} to {:.6g}. "
         "Widen the bounds, or fix that part with fixed_above or sea_floor.",
         bounds[0], bounds[1], parameter, start.low, start.high);
}

}  // namespace

void CheckParameterKeys(const std::string& key, const v1::Stage& stage) {
  for (const std::string& name : stage.parameters())
    CheckChoice(key + ".parameters", name, InvertibleNames());
  if (std::ssize(ParametersOf(stage)) < stage.parameters_size())
    Refuse(key + ".parameters", "names a parameter twice. Name each once.");
  constexpr double kLeastScaleFactor = 0.01;
  CheckFactors(key + ".parameter_scales", stage.parameter_scales(), kLeastScaleFactor);
  CheckFactors(key + ".parameter_smoothing", stage.parameter_smoothing(), 0);
}

std::vector<std::string> ParametersOf(const v1::Stage& stage) {
  if (stage.parameters().empty()) return {"vp"};
  std::vector<std::string> names = InvertibleNames();
  std::erase_if(names, [&](const std::string& name) { return !Names(stage, name); });
  return names;
}

std::vector<std::string> ExtraParametersOf(const JobPlan& plan) {
  if (plan.kind != JobKind::kInvert && plan.kind != JobKind::kGradient) return {};
  std::vector<std::string> names = InvertibleNames();
  std::erase_if(names, [&](const std::string& name) {
    return name == "vp" || std::none_of(plan.job.stage().begin(), plan.job.stage().end(),
                                        [&](const v1::Stage& stage) { return Names(stage, name); });
  });
  return names;
}

const Numbers& BoundsOf(const v1::Model& keys, const std::string& parameter) {
  if (parameter == "rho") return keys.rho_bounds();
  if (parameter == "qp") return keys.qp_bounds();
  return parameter == "epsilon" ? keys.epsilon_bounds() : keys.vp_bounds();
}

void ExpandExtraParameters(JobPlan& plan) {
  const v1::Job& job = plan.job;
  CheckBoundsKey(job.model(), "rho", 100, 25000);
  CheckBoundsKey(job.model(), "qp", 2, kLargestDifferentiableQ);
  CheckBoundsKey(job.model(), "epsilon", -0.49, 2);
  EarthModel& model = plan.model;
  for (const std::string& name : ExtraParametersOf(plan)) {
    if (name == "qp" && !job.model().has_qp()) {
      Refuse(FirstKeyNaming(job, name),
             "names \"qp\", and the model has no Q to start from. Give model.qp, such as 100.");
    }
    if (name == "rho" && (SourceComponent(job) != Component::kPressure ||
                          ReceiverComponent(job) != Component::kPressure)) {
      Refuse(FirstKeyNaming(job, name),
             "names \"rho\", whose gradient is exact only for sources and receivers of pressure. "
             "With geophones or a force, leave it out and give model.rho.");
    }
    if (name == "rho" && model.gardner) {  // The law gives only the start.
      model.medium.rho = model.Resampled(model.medium.vp, model.grid()).rho;
      model.gardner = false;
    }
    Property& property = model.medium.PropertyNamed(name);
    if (!property.values)
      property.values = Share(std::vector(model.grid().size(), property.uniform));
  }
}

void WidenLimitsToExtraParameters(JobPlan& plan) {
  MediumLimits& limits = plan.limits;
  for (const std::string& name : ExtraParametersOf(plan)) {
    if (name == "epsilon") limits.anisotropic = true;
    if (plan.traits().iterates) BoundTheStart(plan, name);
    const Numbers& bounds = BoundsOf(plan.job.model(), name);
    if (bounds.empty()) continue;
    if (name == "rho") {
      const Extremes rho = FindExtremes(*plan.model.ContinuedIntoAir(plan.model.medium.rho.values));
      limits.density_contrast =
          std::max<double>(rho.high, bounds[1]) / std::min<double>(rho.low, bounds[0]);
    } else if (name == "qp") {
      limits.min_q = std::min(limits.min_q, bounds[0]);
      limits.uniform_q = false;
    } else {
      limits.max_epsilon = std::max(limits.max_epsilon, bounds[1]);
      limits.uniform_anisotropy = false;
    }
  }
}

}  // namespace fwi
