#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/formats/io/input_file.h"

namespace fwi {

// Both classes take one global lock for each call, since HDF5 may not be thread-safe. In the
// attribute functions `object` is a dataset's name, or "/" for the file.

/// Reads an HDF5 file without locking it, and without following links or storage that lead out of
/// it. Whatever is missing or damaged is an InputError.
class Hdf5Reader {
 public:
  explicit Hdf5Reader(const InputFile& file);
  ~Hdf5Reader();
  Hdf5Reader(const Hdf5Reader&) = delete;
  Hdf5Reader& operator=(const Hdf5Reader&) = delete;

  /// The full names, such as "/vp", of all datasets of numbers.
  std::vector<std::string> Datasets() const;
  bool Has(const std::string& dataset) const;
  std::vector<std::int64_t> Shape(const std::string& dataset) const;
  std::vector<float> ReadFloats(const std::string& dataset) const;
  std::vector<double> ReadDoubles(const std::string& dataset) const;
  /// Only `count` values along each axis, from `first`.
  std::vector<float> ReadBlock(const std::string& dataset, const std::vector<std::int64_t>& first,
                               const std::vector<std::int64_t>& count) const;

  /// Empty when there is no such attribute of numbers.
  std::vector<double> NumberAttribute(const std::string& object, const std::string& name) const;
  std::optional<std::string> TextAttribute(const std::string& object,
                                           const std::string& name) const;

 private:
  std::string name_;
  std::int64_t file_ = -1;
};

/// Builds an HDF5 file in memory, where the library cannot meet a full disk, from which it does not
/// recover. The same calls give the same bytes.
class Hdf5Writer {
 public:
  Hdf5Writer();
  ~Hdf5Writer();
  Hdf5Writer(const Hdf5Writer&) = delete;
  Hdf5Writer& operator=(const Hdf5Writer&) = delete;

  /// An empty `shape` means one axis. Groups in the dataset's name are created.
  void Write(const std::string& dataset, std::span<const float> values,
             const std::vector<std::int64_t>& shape = {});
  void Write(const std::string& dataset, std::span<const double> values,
             const std::vector<std::int64_t>& shape = {});

  void SetNumbers(const std::string& object, const std::string& name,
                  std::span<const double> values);
  void SetInteger(const std::string& object, const std::string& name, std::int64_t value);
  void SetText(const std::string& object, const std::string& name, const std::string& value);

  /// Writes the file durably: temporary name, sync, rename. A full disk is a std::system_error.
  void Save(const std::filesystem::path& path) const;

 private:
  std::int64_t file_ = -1;
};

}  // namespace fwi
