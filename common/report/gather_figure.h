#pragma once

#include <string>

#include "common/plot/figure.h"
#include "common/survey/gather.h"

// Both draw the line that ChooseLine picks. A time axis with dt = 0 counts samples.

namespace fwi {

/// With `balance`, each trace is divided by its own peak.
Panel GatherPanel(const Gather& gather, const std::string& title, bool balance);

/// Observed traces in colour under synthetic ones in black, each divided by its own peak. Where
/// they are in phase the shaded lobes cover red; a skipped cycle crosses blue on its way to the
/// next. The gathers have the same receivers.
Panel OverlayPanel(const Gather& observed, const Gather& synthetic, const std::string& title);

}  // namespace fwi
