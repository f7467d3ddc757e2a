#pragma once

#include <filesystem>

#include "common/plot/figure.h"

// Each draws from the qc_ files in the `results` of a finished inversion.

namespace fwi {

/// The observed line under the synthetics of the starting model, and of the final one.
Figure FitFigure(const std::filesystem::path& results);

/// Each trace's correlation by offset, before and after.
Panel CorrelationPanel(const std::filesystem::path& results);

/// A panel for each well: its log, and both models there.
Figure WellFigure(const std::filesystem::path& results);

/// From qc_fit.csv: the skipped traces by shot and distance, and the fit before and after of the
/// held-out shots, or of the others if there are none.
Figure SkippingFigure(const std::filesystem::path& results);

}  // namespace fwi
