#pragma once

#include <string>

#include "common/plot/figure.h"
#include "common/survey/gather.h"

namespace fwi {

/// The wavelet without its silent ends, and its amplitude spectrum.
Figure WaveletFigure(const Signal& wavelet, const std::string& title);

}  // namespace fwi
