#pragma once

#include "common/rpc/batch_report.h"
#include "worker/pool/communicator.h"

// A report goes from rank to rank a chunk at a time, so that neither holds a second copy of it.

namespace fwi {

/// The first letter has `tag`.
void SendReport(const Communicator& world, int to, Tag tag, const ReportEncoder& report);

/// Given the first letter. The caller must read the report to its end.
ReportDecoder ReceiveReport(const Communicator& world, const Communicator::Letter& first);

}  // namespace fwi
