#pragma once

#include "fwi/v1/checkpoint.pb.h"
#include "server/optimizer/descent.h"

namespace fwi {

/// Adds the descent's arrays to `arrays`, without copying them, and returns its numbers.
v1::InversionState::Descent SaveDescent(const Descent& descent, NamedArrays& arrays);

Descent RestoreDescent(const v1::InversionState::Descent& saved, const NamedArrays& arrays);

/// Null when there is no such array.
SharedArray FindArray(const NamedArrays& arrays, const std::string& name);

}  // namespace fwi
