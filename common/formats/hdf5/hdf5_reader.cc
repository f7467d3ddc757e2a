#include <fcntl.h>

#include <algorithm>
#include <array>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/hdf5/hdf5_handle.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

constexpr int kLongestAttribute = 1 << 16;

// An access list of class `kind` that follows no link into another file.
Hdf5Handle ConfinedAccess(hid_t kind) {
  Hdf5Handle access(H5Pcreate(kind));
  const auto refuse = [](const char*, const char*, const char*, const char*, unsigned*, hid_t,
                         void*) -> herr_t { return -1; };
  H5Pset_elink_cb(*access, refuse, nullptr);
  return access;
}

bool HoldsNumbers(const Hdf5Handle& type) {
  const H5T_class_t kind = H5Tget_class(*type);
  // h5py stores booleans as an enumeration.
  return (kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM) && H5Tget_size(*type) <= 16;
}

Hdf5Handle TryOpenDataset(hid_t file, const std::string& name) {
  return Hdf5Handle(H5Dopen2(file, name.c_str(), *ConfinedAccess(H5P_DATASET_ACCESS)));
}

Hdf5Handle OpenDataset(hid_t file, const std::string& file_name, const std::string& name) {
  Hdf5Handle dataset = TryOpenDataset(file, name);
  if (!dataset.valid()) {
    throw InputError("{}: has no dataset {}, or only a link to one in another file.", file_name,
                     Snippet(name));
  }
  const Hdf5Handle creation(H5Dget_create_plist(*dataset));
  if (H5Pget_layout(*creation) == H5D_VIRTUAL || H5Pget_external_count(*creation) != 0) {
    throw InputError("{}: dataset {} keeps its values in other files. Copy it into one file.",
                     file_name, Snippet(name));
  }
  if (!HoldsNumbers(Hdf5Handle(H5Dget_type(*dataset)))) {
    throw InputError("{}: dataset {} does not hold real numbers.", file_name, Snippet(name));
  }
  return dataset;
}

std::vector<std::int64_t> ShapeOf(const Hdf5Handle& dataset, const std::string& file_name,
                                  const std::string& name) {
  const Hdf5Handle space(H5Dget_space(*dataset));
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const int rank = H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  if (rank < 0 || H5Sget_simple_extent_type(*space) == H5S_NULL) return {0};
  double count = 1;
  for (int axis = 0; axis < rank; ++axis) count *= std::max<hsize_t>(extents[axis], 1);
  if (count > limits::kGridCells) {
    throw InputError("{}: dataset {} has {:.3g} values, and the limit is {}.", file_name,
                     Snippet(name), count, limits::kGridCells);
  }
  return {extents.begin(), extents.begin() + rank};
}

template <typename T>
std::vector<T> ReadDataset(hid_t file, const std::string& file_name, const std::string& name,
                           hid_t type) {
  const auto lock = LockHdf5();
  const Hdf5Handle dataset = OpenDataset(file, file_name, name);
  std::size_t count = 1;
  for (const std::int64_t extent : ShapeOf(dataset, file_name, name)) count *= extent;
  // A few bytes of header can promise any shape. Deflate packs at most about 1000 to 1.
  hsize_t file_bytes = 0;
  H5Fget_filesize(file, &file_bytes);
  if (count > (1 << 24) && count / 2000 > file_bytes) {
    throw InputError("{}: dataset {} has {} values, far more than a file of {} bytes can hold.",
                     file_name, Snippet(name), count, file_bytes);
  }
  std::vector<T> values(count);
  if (count > 0 && H5Dread(*dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0) {
    throw InputError(
        "{}: dataset {} cannot be read ({}). It is damaged, or compressed with a plug-in: gzip "
        "always works.",
        file_name, Snippet(name), Snippet(Hdf5Failure(), 200));
  }
  return values;
}

Hdf5Handle OpenAttribute(hid_t file, const std::string& object, const std::string& name) {
  return Hdf5Handle(H5Aopen_by_name(file, object.c_str(), name.c_str(), H5P_DEFAULT,
                                    *ConfinedAccess(H5P_LINK_ACCESS)));
}

struct AttributePlace {
  std::string_view file;
  std::string_view object;
  std::string_view name;
};

void ReadAttribute(const Hdf5Handle& attribute, hid_t type, void* values, AttributePlace place) {
  if (H5Aread(*attribute, type, values) >= 0) return;
  throw InputError("{}: attribute {} of {} is damaged. Copy or write the file again.", place.file,
                   place.name, Snippet(place.object));
}

}  // namespace

Hdf5Reader::Hdf5Reader(const InputFile& file) : name_(file.name) {
  const FileReader is_readable(file);
  const auto lock = LockHdf5();
  const Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_sec2(*access);
  H5Pset_file_locking(*access, false, true);
  file_ = H5Fopen(file.path.c_str(), H5F_ACC_RDONLY, *access);
  if (file_ < 0) {
    throw InputError("{}: is not HDF5, or is damaged or cut off ({}).", name_,
                     Snippet(Hdf5Failure(), 200));
  }
  void* descriptor = nullptr;
  if (H5Fget_vfd_handle(file_, H5P_DEFAULT, &descriptor) >= 0) {
    ::fcntl(*static_cast<int*>(descriptor), F_SETFD, FD_CLOEXEC);
  }
}

Hdf5Reader::~Hdf5Reader() {
  const auto lock = LockHdf5();
  H5Fclose(file_);
}

std::vector<std::string> Hdf5Reader::Datasets() const {
  const auto lock = LockHdf5();
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    if (link->type == H5L_TYPE_HARD) {
      static_cast<std::vector<std::string>*>(list)->push_back(std::string("/") + name);
    }
    return 0;
  };
  if (H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, collect, &names) < 0) {
    throw InputError("{}: is damaged ({}).", name_, Snippet(Hdf5Failure(), 200));
  }
  std::erase_if(names, [&](const std::string& name) {
    const Hdf5Handle dataset = TryOpenDataset(file_, name);
    return !dataset.valid() || !HoldsNumbers(Hdf5Handle(H5Dget_type(*dataset)));
  });
  return names;
}

bool Hdf5Reader::Has(const std::string& dataset) const {
  const auto lock = LockHdf5();
  return TryOpenDataset(file_, dataset).valid();
}

std::vector<std::int64_t> Hdf5Reader::Shape(const std::string& dataset) const {
  const auto lock = LockHdf5();
  return ShapeOf(OpenDataset(file_, name_, dataset), name_, dataset);
}

std::vector<float> Hdf5Reader::ReadFloats(const std::string& dataset) const {
  return ReadDataset<float>(file_, name_, dataset, H5T_NATIVE_FLOAT_g);
}

std::vector<double> Hdf5Reader::ReadDoubles(const std::string& dataset) const {
  return ReadDataset<double>(file_, name_, dataset, H5T_NATIVE_DOUBLE_g);
}

std::vector<float> Hdf5Reader::ReadBlock(const std::string& dataset,
                                         const std::vector<std::int64_t>& first,
                                         const std::vector<std::int64_t>& count) const {
  const auto lock = LockHdf5();
  const Hdf5Handle source = OpenDataset(file_, name_, dataset);
  const std::size_t rank = ShapeOf(source, name_, dataset).size();
  Expect(first.size() == rank && count.size() == rank, "a range for each axis");
  const std::vector<hsize_t> start(first.begin(), first.end());
  const std::vector<hsize_t> extent(count.begin(), count.end());
  const Hdf5Handle stored(H5Dget_space(*source));
  const Hdf5Handle block(H5Screate_simple(static_cast<int>(rank), extent.data(), nullptr));
  H5Sselect_hyperslab(*stored, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr);
  std::vector<float> values(H5Sget_simple_extent_npoints(*block));
  if (H5Dread(*source, H5T_NATIVE_FLOAT_g, *block, *stored, H5P_DEFAULT, values.data()) < 0) {
    throw InputError("{}: that part of dataset {} cannot be read ({}).", name_, Snippet(dataset),
                     Snippet(Hdf5Failure(), 200));
  }
  return values;
}

std::vector<double> Hdf5Reader::NumberAttribute(const std::string& object,
                                                const std::string& name) const {
  const auto lock = LockHdf5();
  const Hdf5Handle attribute = OpenAttribute(file_, object, name);
  if (!attribute.valid() || !HoldsNumbers(Hdf5Handle(H5Aget_type(*attribute)))) return {};
  const hssize_t count = H5Sget_simple_extent_npoints(*Hdf5Handle(H5Aget_space(*attribute)));
  if (count <= 0 || count > kLongestAttribute) return {};
  std::vector<double> values(count);
  ReadAttribute(attribute, H5T_NATIVE_DOUBLE, values.data(), {name_, object, name});
  return values;
}

std::optional<std::string> Hdf5Reader::TextAttribute(const std::string& object,
                                                     const std::string& name) const {
  const auto lock = LockHdf5();
  const Hdf5Handle attribute = OpenAttribute(file_, object, name);
  if (!attribute.valid()) return std::nullopt;
  const Hdf5Handle type(H5Aget_type(*attribute));
  if (H5Tget_class(*type) != H5T_STRING ||
      H5Sget_simple_extent_npoints(*Hdf5Handle(H5Aget_space(*attribute))) != 1) {
    return std::nullopt;
  }
  if (H5Tis_variable_str(*type) > 0) {
    char* text = nullptr;
    ReadAttribute(attribute, *type, static_cast<void*>(&text), {name_, object, name});
    if (text == nullptr) return std::nullopt;
    std::string value = text;
    H5free_memory(text);
    return value;
  }
  if (H5Tget_size(*type) > kLongestAttribute) return std::nullopt;
  std::string value(H5Tget_size(*type), '\0');
  ReadAttribute(attribute, *type, value.data(), {name_, object, name});
  return value.substr(0, value.find('\0'));
}

}  // namespace fwi
