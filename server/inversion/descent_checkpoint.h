#pragma once

#include "fwi/v1/checkpoint.pb.h"
#include "server/optimizer/descent.h"

namespace fwi {

/// Adds the descent's arrays to `arrays`, without copying them, and returns its numbers.
v1::InversionState::Descent SaveDescent(const Descent& descent, PagedArrays& arrays);

Descent RestoreDescent(const v1::InversionState::Descent& saved, const PagedArrays& arrays,
                       const Workspace& workspace);

}  // namespace fwi
