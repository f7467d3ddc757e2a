#pragma once

#include "worker/misfit/misfit_options.h"

namespace fwi {

namespace v1 {
class Misfit;
}

/// The options that a stage's `misfit` table asks for. Throws InputError if CheckMisfitKeys finds
/// a problem with it, as when the job comes from a newer server.
MisfitOptions MisfitFromJob(const v1::Misfit& keys);

}  // namespace fwi
