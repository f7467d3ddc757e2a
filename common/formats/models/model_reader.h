#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/formats/io/input_file.h"
#include "common/formats/models/parameter.h"
#include "common/grid/grid.h"
#include "fwi/v1/formats.pb.h"

namespace fwi {

class Hdf5Reader;

/// What the job's [model] table says about the grid; any part may be empty.
struct GridDefaults {
  std::vector<int> shape;
  std::vector<double> spacing;
  std::vector<double> origin;
  /// Of the job's frame. It decides which axis of a turned SEG-Y volume is x.
  std::optional<double> azimuth;

  static GridDefaults Of(const Grid& grid);
};

/// A model file and how to read it. Its grid comes from `options`, then from the file, then from
/// `defaults`. The defaults describe vp, so a vp file that contradicts them is refused; SEG-Y,
/// whose headers are only a convention for models, yields to them when its shape is theirs.
struct ModelRequest {
  InputFile file;
  /// Its `file` key is not used.
  v1::ModelFile options;
  Parameter parameter = Parameter::kOther;
  GridDefaults defaults;
  /// Finds the binary of an RSF header.
  FileResolver resolver;
  /// Whether to refuse a model whose spacing nothing gives. Its spacing is then 1.
  bool need_spacing = true;
};

struct ModelDescription {
  Grid grid;
  bool has_spacing = true;
  /// Where the file says that the grid lies, if it is turned. Use it when the job gives no frame.
  std::optional<v1::Frame> frame;
  /// "h5", "segy", "su", "npy", "rsf" or "raw".
  std::string type;
  /// How the values are stored, in words.
  std::string encoding;
  /// What the file calls its values, if anything: an HDF5 dataset or an RSF label.
  std::string label;
  /// The other files that reading needs, each under the name that the resolver will be asked for.
  std::vector<InputFile> companions;
};

/// Reads only the headers.
ModelDescription DescribeModel(const ModelRequest& request);

/// True for HDF5, NumPy and RSF, which say what they are and never hold trace headers.
bool IsArrayFile(const InputFile& file);

/// The same companions as DescribeModel's, found without any need to know the grid.
std::vector<InputFile> ModelCompanions(const InputFile& file, const FileResolver& resolver);

/// The values in SI units, z fastest. Values that make no sense are refused with the likely cause.
Field ReadModel(const ModelRequest& request);

/// Reads depths over x, or x and y, such as the sea floor's, from an array or from a table with
/// columns x, (y,) depth in the model's coordinates. Returns the depth at each column of `grid`, y
/// fastest, interpolated linearly. The request's parameter and defaults are not used.
std::vector<float> ReadSurface(const ModelRequest& request, const Grid& grid);

/// The topography that an HDF5 model on `grid` keeps beside it, y fastest; empty if there is none.
std::vector<float> ReadStoredGround(const InputFile& file, const Grid& grid);
std::vector<float> ReadStoredGround(const Hdf5Reader& file, const Grid& grid);

}  // namespace fwi
