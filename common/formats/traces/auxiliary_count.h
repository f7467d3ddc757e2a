#pragma once

#include <span>

#include "common/formats/traces/trace_header.h"
#include "common/formats/traces/trace_layout.h"

namespace fwi {

/// The binary header says how many traces of each record are auxiliary, but not which, and they
/// are not always coded so. This makes kAuxiliary the unmarked traces at whichever end of `record`
/// looks auxiliary. Many writers leave nonsense in the count, so it is never believed by itself.
void MarkCountedAuxiliaries(std::span<TraceHeader> record, const RecordCounts& counts);

}  // namespace fwi
