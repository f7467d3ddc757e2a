#include "server/inversion/descent_checkpoint.h"

namespace fwi {
namespace {

v1::InversionState::LinePoint SavePoint(const LinePoint& point) {
  v1::InversionState::LinePoint saved;
  saved.set_step(point.step);
  saved.set_value(point.value);
  saved.set_slope(point.slope);
  return saved;
}

LinePoint RestorePoint(const v1::InversionState::LinePoint& saved) {
  return {saved.step(), saved.value(), saved.slope()};
}

}  // namespace

v1::InversionState::Descent SaveDescent(const Descent& descent, PagedArrays& arrays) {
  arrays["x"] = descent.current.x;
  arrays["gradient"] = descent.current.gradient;
  arrays["direction"] = descent.direction;
  arrays["fallback_x"] = descent.fallback.x;
  arrays["fallback_gradient"] = descent.fallback.gradient;
  for (std::size_t k = 0; k < descent.pairs.size(); ++k) {
    arrays["step" + std::to_string(k)] = descent.pairs[k].step;
    arrays["change" + std::to_string(k)] = descent.pairs[k].gradient_change;
  }

  v1::InversionState::Descent saved;
  saved.set_value(descent.current.value);
  saved.set_pairs(static_cast<int>(descent.pairs.size()));
  saved.set_first_step(descent.first_step);
  saved.set_last_step(descent.last_step);
  *saved.mutable_origin() = SavePoint(descent.search.origin);
  *saved.mutable_low() = SavePoint(descent.search.low);
  if (descent.search.high) *saved.mutable_high() = SavePoint(*descent.search.high);
  saved.set_step(descent.search.step);
  saved.set_longest(descent.search.longest);
  saved.set_trials(descent.search.trials);
  saved.set_fallback_value(descent.fallback.value);
  return saved;
}

Descent RestoreDescent(const v1::InversionState::Descent& saved, const PagedArrays& arrays,
                       const Workspace& workspace) {
  Descent descent{
      .current = {FindArray(arrays, "x").Load(), saved.value(), FindArray(arrays, "gradient")},
      .first_step = saved.first_step(),
      .last_step = saved.last_step(),
      .direction = FindArray(arrays, "direction"),
      .search = {.origin = RestorePoint(saved.origin()),
                 .low = RestorePoint(saved.low()),
                 .step = saved.step(),
                 .longest = saved.longest(),
                 .trials = saved.trials()},
      .fallback = {FindArray(arrays, "fallback_x").Load(), saved.fallback_value(),
                   FindArray(arrays, "fallback_gradient")}};
  if (saved.has_high()) descent.search.high = RestorePoint(saved.high());
  for (int k = 0; k < saved.pairs(); ++k) {
    const PagedArray& step = arrays.at("step" + std::to_string(k));
    const PagedArray& change = arrays.at("change" + std::to_string(k));
    descent.pairs.push_back({step, change, workspace.Dot(step, change)});
  }
  return descent;
}

}  // namespace fwi
