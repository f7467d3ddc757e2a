#include "common/job/key_checks.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "common/base/nearest_word.h"
#include "common/job/job_error.h"

namespace fwi {

void CheckFinite(std::string_view key, double value) {
  if (!std::isfinite(value)) Refuse(key, "= {} must be a finite number.", value);
}

void CheckPositive(std::string_view key, double value) {
  CheckFinite(key, value);
  if (value <= 0) Refuse(key, "= {} must be above 0.", value);
}

void CheckNotNegative(std::string_view key, double value) {
  CheckFinite(key, value);
  if (value < 0) Refuse(key, "= {} must be 0 or more.", value);
}

void CheckBetween(std::string_view key, double value, double low, double high) {
  CheckFinite(key, value);
  if (value < low || value > high)
    Refuse(key, "= {} must lie between {} and {}.", value, low, high);
}

void CheckRange(std::string_view key, const Numbers& range, bool open) {
  if (range.empty()) return;
  if (range.size() != 2) {
    Refuse(key, "= [{}] must be two numbers. Write [low, high].", fmt::join(range, ", "));
  }
  const bool ordered = range[0] >= 0 && range[0] < range[1];
  if (ordered && (open || (range[0] > 0 && std::isfinite(range[1])))) return;
  Refuse(key, "= [{}] must be [low, high] with 0 {} low < high.", fmt::join(range, ", "),
         open ? "<=" : "<");
}

void CheckPerAxis(std::string_view key, const Numbers& values, int dimensions) {
  if (values.size() > 1 && std::ssize(values) != dimensions) {
    Refuse(key, "= [{}] does not fit a {}D model. Give one number, or one for each of {}.",
           fmt::join(values, ", "), dimensions, dimensions == 2 ? "x and z" : "x, y and z");
  }
  for (const double value : values) CheckNotNegative(key, value);
}

void CheckChoice(std::string_view key, const std::string& value,
                 const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, value) != choices.end()) return;
  Refuse(key, "= \"{}\" is not known. {}", value, OfferChoices(value, choices));
}

}  // namespace fwi
