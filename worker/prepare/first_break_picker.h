#pragma once

#include <vector>

#include "common/survey/gather.h"

namespace fwi {

/// The time at which energy first rises clearly above the noise on each trace, made to agree with
/// the traces of similar offset and azimuth. `period` is the data's dominant one. Dead traces get
/// the start of the record.
std::vector<double> PickFirstBreaks(const Gather& gather, double period);

}  // namespace fwi
