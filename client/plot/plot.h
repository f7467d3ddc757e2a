#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/files/file_options.h"

namespace fwi {

/// The flags of `fwictl plot`, as they were typed.
struct PlotOptions {
  /// A record number. Absent: the gather in the middle.
  std::optional<int> shot;
  /// Scale each trace to its own peak, as is done anyway without `true_amplitude` or a `range`.
  bool balance = false;
  bool true_amplitude = false;
  /// "X,Y,Z" in metres, where the slices of a volume cross.
  std::string at;
  /// "LOW,HIGH", the ends of the colour bar.
  std::string range;
  /// A model to subtract.
  std::string minus;
  /// One for each file, in place of its name.
  std::vector<std::string> titles;
  /// In pixels.
  std::optional<int> width;
};

/// Writes a PNG of models side by side, of a gather, of observed traces under synthetic ones, or of
/// a wavelet. Returns warnings.
std::vector<std::string> Plot(const std::vector<std::string>& files, const FileOptions& reading,
                              const PlotOptions& options, const std::filesystem::path& output);

}  // namespace fwi
