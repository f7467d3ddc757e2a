#pragma once

#include "fwi/v1/job.pb.h"

namespace fwi {

/// Checks every key that can be judged without opening a file, resolves the stages' inheritance,
/// and fills in the defaults that depend on no file. Throws JobError.
v1::Job ResolveKeys(v1::Job job);

}  // namespace fwi
