#pragma once

#include <string_view>

#include "common/formats/io/units.h"
#include "common/grid/grid.h"

namespace fwi {

/// What a field holds, which decides its units and the values that make sense. A mask lies between
/// 0 and 1; kOther, such as a gradient, need only be finite.
enum class Parameter { kVp, kRho, kEpsilon, kDelta, kQp, kMask, kDepth, kOther };

/// "vp", "rho", "epsilon", "delta", "qp", "mask", "depth" or "values".
std::string_view Name(Parameter parameter);
/// The key of [model] that names such a file, for advice in messages.
std::string_view JobKey(Parameter parameter);
/// kOther for a name that is none of those.
Parameter ParameterNamed(std::string_view name);

Quantity QuantityOf(Parameter parameter);

/// Refuses float32 values, as they were stored, that make sense only with their bytes swapped.
void CheckByteOrder(Parameter parameter, const Field& field, std::string_view place);

/// Refuses values, in SI units, that make no sense, with the likely cause. With `has_unit` their
/// unit was stated, so unusual ones are taken at their word.
void CheckValues(Parameter parameter, const Field& field, std::string_view place, bool has_unit);

/// Refuses a constant that makes no sense in SI units, with the likely cause. `place` starts the
/// message, as in "job.toml:7: model.vp".
void CheckConstant(Parameter parameter, double value, std::string_view place);

/// Refuses delta > epsilon, which is unstable, naming the worst node. The grids are the same.
void CheckAnisotropy(const Field& epsilon, const Field& delta);

}  // namespace fwi
