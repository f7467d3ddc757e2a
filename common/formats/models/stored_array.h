#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/formats/io/samples.h"
#include "common/formats/models/model_reader.h"

namespace fwi {

/// An array as its file describes it, before options and defaults have their say.
struct StoredArray {
  struct Axis {
    std::int64_t count = 1;
    /// Negative when the axis runs backwards.
    std::optional<double> spacing;
    std::optional<double> origin;
    /// Metres for each unit of the two above.
    std::optional<double> unit;
    /// 'x', 'y' or 'z'; 0 when the file does not say.
    char name = 0;
    /// Its name or its unit is one of time.
    bool is_time = false;
  };

  std::string type;
  std::string encoding;
  std::string label;
  /// Of the values; empty when the file does not say.
  std::string units;
  /// In the order of the array's indices. A raw file has one axis for all its values.
  std::vector<Axis> axes;
  /// The first index varies fastest, not the last.
  bool fortran_order = false;
  /// The values are float32 in a byte order that the option byte_order changes.
  bool may_be_swapped = false;
  std::optional<v1::Frame> frame;
  std::vector<InputFile> companions;
  /// The values in the order in which they are stored.
  std::function<std::vector<float>()> read;

  /// Saturates far above the limit on cells.
  std::int64_t size() const;
};

/// Detects the format and reads the headers.
StoredArray OpenArray(const ModelRequest& request);

StoredArray OpenHdf5Array(const ModelRequest& request);
StoredArray OpenNpyArray(const ModelRequest& request);
StoredArray OpenRsfArray(const ModelRequest& request);
StoredArray OpenSegyArray(const ModelRequest& request);

bool LooksLikeRsf(const FileReader& reader);

/// Makes `array` read its values from `offset` in `file`, which must end with them. The options
/// sample_type and byte_order override `type` and `order`.
void AttachValues(const ModelRequest& request, const InputFile& file, std::int64_t offset,
                  SampleType type, std::endian order, StoredArray& array);

}  // namespace fwi
