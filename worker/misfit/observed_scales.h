#pragma once

// What the misfits read off an observed gather: its live receiver lines, and the scales of time
// and distance from which their defaults follow.

#include <span>
#include <vector>

#include "common/survey/gather.h"
#include "common/survey/receiver_lines.h"

namespace fwi {

/// The receiver lines without their dead traces; a line with none alive is left out.
/// Throws InputError when there are several traces and no geometry to tell them apart.
std::vector<ReceiverLine> LiveReceiverLines(const Gather& observed);

/// The median over live traces of the period, in seconds, of the sinusoid that has the trace's
/// ratio of rms slope to rms amplitude. At most the length of the record.
double DominantPeriod(const Gather& observed);

/// The speed in m/s at which events run along the lines: the median, over neighbouring traces, of
/// their distance over the delay that their correlation implies at the dominant frequency. Kept
/// between 300 and 6000, as flat events have no finite one; 1500 when no trace has a neighbour.
double ApparentVelocity(const Gather& observed, std::span<const ReceiverLine> lines);

}  // namespace fwi
