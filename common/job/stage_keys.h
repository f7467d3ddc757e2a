#pragma once

#include <string>

#include "fwi/v1/job.pb.h"

namespace fwi {

/// "stage[1]" for the stage of index 0.
std::string StageKey(int stage);

/// Gives the job at least one stage, lets each inherit from the one before, checks the keys and
/// fills in the defaults that depend on no file. Throws JobError.
void ResolveStages(v1::Job& job);

void CheckMute(const std::string& key, const v1::Mute& mute);

}  // namespace fwi
