#pragma once

#include "common/survey/gather.h"

namespace fwi {

/// The factor that gives a synthetic gather f the energy of the observed one g:
///   gain^2 = sum of w_k |g_k|^2 / sum of w_k |f_k|^2
/// over the first arrivals, each at its own time, of the traces k nearest the source. Those depend
/// least on the model, so it holds for a start that is cycle-skipped and has no reflectors. The
/// weights w_k keep any trace from counting more than the upper quartile. 1 if f is silent.
double MatchingGain(const Gather& synthetic, const Gather& observed);

}  // namespace fwi
