#include <fmt/format.h>

#include <functional>
#include <numeric>
#include <stdexcept>

#include "common/base/error.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/hdf5/hdf5_handle.h"
#include "common/formats/io/output_file.h"

namespace fwi {
namespace {

template <typename Result>
Result Must(Result result) {
  if (result < 0) throw std::runtime_error("cannot build an HDF5 file: " + Hdf5Failure());
  return result;
}

void WriteDataset(hid_t file, const std::string& name, hid_t type, const void* values,
                  std::size_t count, const std::vector<std::int64_t>& shape) {
  std::vector<hsize_t> extents(shape.begin(), shape.end());
  if (shape.empty()) extents = {count};
  Expect(std::accumulate(extents.begin(), extents.end(), hsize_t{1}, std::multiplies()) == count,
         "as many values as the dataset's shape holds");
  const auto lock = LockHdf5();
  const Hdf5Handle space(Must(H5Screate_simple(std::ssize(extents), extents.data(), nullptr)));
  const Hdf5Handle untimed_group(Must(H5Pcreate(H5P_GROUP_CREATE)));
  Must(H5Pset_obj_track_times(*untimed_group, false));
  for (auto slash = name.find('/', 1); slash != std::string::npos;
       slash = name.find('/', slash + 1)) {
    const std::string group = name.substr(0, slash);
    if (H5Lexists(file, group.c_str(), H5P_DEFAULT) > 0) continue;
    const Hdf5Handle created(
        Must(H5Gcreate2(file, group.c_str(), H5P_DEFAULT, *untimed_group, H5P_DEFAULT)));
  }
  const Hdf5Handle untimed(Must(H5Pcreate(H5P_DATASET_CREATE)));
  Must(H5Pset_obj_track_times(*untimed, false));
  const Hdf5Handle dataset(
      Must(H5Dcreate2(file, name.c_str(), type, *space, H5P_DEFAULT, *untimed, H5P_DEFAULT)));
  if (count > 0) Must(H5Dwrite(*dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

void WriteAttribute(hid_t file, const std::string& object, const std::string& name, hid_t type,
                    const Hdf5Handle& space, const void* values) {
  const Hdf5Handle owner(Must(H5Oopen(file, object.c_str(), H5P_DEFAULT)));
  const Hdf5Handle attribute(
      Must(H5Acreate2(*owner, name.c_str(), type, *space, H5P_DEFAULT, H5P_DEFAULT)));
  if (values != nullptr) Must(H5Awrite(*attribute, type, values));
}

}  // namespace

Hdf5Writer::Hdf5Writer() {
  const auto lock = LockHdf5();
  const Hdf5Handle access(Must(H5Pcreate(H5P_FILE_ACCESS)));
  Must(H5Pset_fapl_core(*access, 1 << 16, /*backing_store=*/false));
  const Hdf5Handle creation(Must(H5Pcreate(H5P_FILE_CREATE)));
  Must(H5Pset_obj_track_times(*creation, false));
  // The name only tells files in memory apart. No file on disk can have it, or it would be loaded.
  static int serial = 0;
  const std::string name = fmt::format("/dev/null/{}", serial++);
  file_ = Must(H5Fcreate(name.c_str(), H5F_ACC_TRUNC, *creation, *access));
}

Hdf5Writer::~Hdf5Writer() {
  const auto lock = LockHdf5();
  H5Fclose(file_);
}

void Hdf5Writer::Write(const std::string& dataset, std::span<const float> values,
                       const std::vector<std::int64_t>& shape) {
  WriteDataset(file_, dataset, H5T_NATIVE_FLOAT_g, values.data(), values.size(), shape);
}

void Hdf5Writer::Write(const std::string& dataset, std::span<const double> values,
                       const std::vector<std::int64_t>& shape) {
  WriteDataset(file_, dataset, H5T_NATIVE_DOUBLE_g, values.data(), values.size(), shape);
}

void Hdf5Writer::SetNumbers(const std::string& object, const std::string& name,
                            std::span<const double> values) {
  const auto lock = LockHdf5();
  const hsize_t count = values.size();
  WriteAttribute(file_, object, name, H5T_NATIVE_DOUBLE,
                 Hdf5Handle(Must(H5Screate_simple(1, &count, nullptr))), values.data());
}

void Hdf5Writer::SetInteger(const std::string& object, const std::string& name,
                            std::int64_t value) {
  const auto lock = LockHdf5();
  WriteAttribute(file_, object, name, H5T_NATIVE_INT64, Hdf5Handle(Must(H5Screate(H5S_SCALAR))),
                 &value);
}

void Hdf5Writer::SetText(const std::string& object, const std::string& name,
                         const std::string& value) {
  const auto lock = LockHdf5();
  const Hdf5Handle type(Must(H5Tcopy(H5T_C_S1)));
  Must(H5Tset_size(*type, H5T_VARIABLE));
  Must(H5Tset_cset(*type, H5T_CSET_UTF8));
  const char* const text = value.c_str();
  WriteAttribute(file_, object, name, *type, Hdf5Handle(Must(H5Screate(H5S_SCALAR))),
                 static_cast<const void*>(&text));
}

void Hdf5Writer::Save(const std::filesystem::path& path) const {
  std::string_view image;
  {
    // After a flush the driver's memory is the whole file, so no second copy is needed.
    const auto lock = LockHdf5();
    Must(H5Fflush(file_, H5F_SCOPE_LOCAL));
    const ssize_t size = Must(H5Fget_file_image(file_, nullptr, 0));
    void* memory = nullptr;
    Must(H5Fget_vfd_handle(file_, H5P_DEFAULT, &memory));
    image = {*static_cast<const char**>(memory), static_cast<std::size_t>(size)};
  }
  OutputFile file(path);
  file.Append(image);
  file.Commit();
}

}  // namespace fwi
