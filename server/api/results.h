#pragma once

#include <optional>

#include "server/store/store.h"

namespace fwi {

/// What a job has produced so far: the files of its machine, a kept model, and history.csv,
/// job.toml and summary.json, which are made here.
v1::ResultList ListResults(Store& store, const v1::JobRecord& record, std::optional<int> iteration);

v1::Chunk ReadResult(const Store& store, JobId job, const v1::ReadResultRequest& request);

}  // namespace fwi
