#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/formats/io/input_file.h"

namespace fwi {

/// An Hdf5Reader for a file that a user gave. One damaged byte can make the HDF5 library crash or
/// loop for ever, so each call runs in a child process, whose death is an InputError.
class ForeignHdf5 {
 public:
  explicit ForeignHdf5(InputFile file) : file_(std::move(file)) {}

  std::vector<std::string> Datasets() const;
  bool Has(const std::string& dataset) const;
  std::vector<std::int64_t> Shape(const std::string& dataset) const;
  std::vector<float> ReadFloats(const std::string& dataset) const;
  std::vector<double> NumberAttribute(const std::string& object, const std::string& name) const;
  std::optional<std::string> TextAttribute(const std::string& object,
                                           const std::string& name) const;

 private:
  InputFile file_;
};

}  // namespace fwi
