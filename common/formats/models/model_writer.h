#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "common/grid/grid.h"

namespace fwi {

namespace v1 {
class Frame;
}

enum class ModelFormat { kHdf5, kSegy, kNpy, kRsf, kRaw };

/// Of our HDF5 models, in the root attribute "otfwi_layout_version".
inline constexpr int kModelLayoutVersion = 1;

/// From "h5", "segy", "npy", "rsf" or "raw"; anything else is an InputError.
ModelFormat ParseModelFormat(std::string_view name);
/// ".h5", ".sgy", ".npy", ".rsf" or ".f32".
std::string_view Extension(ModelFormat format);

/// Writes float32 values of shape (nx, nz) or (nx, ny, nz), atomically; the same field gives the
/// same bytes. `name` is the HDF5 dataset, without its slash. RSF puts its binary in `path` + "@".
/// HDF5 and SEG-Y record the `frame`. A full disk is a std::system_error.
void WriteModel(const Field& field, const std::filesystem::path& path, ModelFormat format,
                const std::string& name = "vp");
void WriteModel(const Field& field, const std::filesystem::path& path, ModelFormat format,
                const std::string& name, const v1::Frame& frame);

}  // namespace fwi
