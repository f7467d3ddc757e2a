#pragma once

#include <span>
#include <vector>

#include "common/survey/gather.h"

namespace fwi {

/// Replaces bursts of up to three samples that stand far above all around them, which no
/// band-limited wave does, by interpolation. Returns how many samples it replaced.
int Despike(std::span<float> trace);

double Rms(std::span<const float> trace);

enum class TraceQuality { kGood, kDead, kLoud, kQuiet };

/// Judges each trace's RMS against the median of its live neighbours in offset: more than `factor`
/// times above or below is abnormal.
std::vector<TraceQuality> JudgeTraces(const Gather& gather, double factor);

/// Turns the response to a point source into that of a line source, for waves that have travelled
/// at `velocity` since time zero: multiplies by velocity sqrt(2 pi t) and divides by sqrt(i omega).
void ConvertToLineSource(Gather& gather, double velocity);

}  // namespace fwi
