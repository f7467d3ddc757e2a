#pragma once

#include <filesystem>

#include "common/formats/io/input_file.h"
#include "common/survey/gather.h"

namespace fwi {

/// Reads a table of time and amplitude. The times must be evenly spaced.
Signal ReadWavelet(const InputFile& file);

/// Writes a table from which ReadWavelet gets the same amplitudes, to the last bit.
void WriteWavelet(const Signal& wavelet, const std::filesystem::path& path);

}  // namespace fwi
