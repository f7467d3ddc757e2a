#pragma once

#include <filesystem>

#include "common/formats/hdf5/hdf5_file.h"
#include "common/plot/figure.h"
#include "common/report/slices.h"

// Each draws from an inversion's preview.h5.

namespace fwi {

/// The air is that of `model`, a file of the job's on any grid; it may be empty.
Figure PreviewGradient(const Hdf5Reader& preview, const SlicePosition& position,
                       const std::filesystem::path& model);
/// A section in 2D and a map in 3D.
Panel PreviewAcquisition(const Hdf5Reader& preview);
/// Needs /observed.
Panel PreviewGathers(const Hdf5Reader& preview);
/// Needs /wavelet.
Figure PreviewWavelet(const Hdf5Reader& preview);

}  // namespace fwi
