#include "common/formats/models/stored_array.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/io/signature.h"
#include "common/formats/io/words.h"
#include "common/formats/text/decode.h"
#include "common/formats/traces/trace_layout.h"

namespace fwi {
namespace {

SampleType RawType(const v1::ModelFile& options) {
  return options.has_sample_type() ? ParseSampleType(options.sample_type()) : SampleType{};
}

// Fortran's unformatted output has the record's length before and after it.
bool HasRecordMarks(const FileReader& reader) {
  const std::string mark = reader.ReadUpTo(0, 4);
  if (reader.size() <= 8 || mark != reader.ReadUpTo(reader.size() - 4, 4)) return false;
  return Load<std::int32_t>(mark.data(), std::endian::little) == reader.size() - 8 ||
         Load<std::int32_t>(mark.data(), std::endian::big) == reader.size() - 8;
}

std::vector<float> ReadValues(const InputFile& file, std::int64_t offset, std::int64_t count,
                              SampleType type, std::endian order) {
  constexpr std::int64_t kValuesPerRead = 1 << 18;
  const FileReader reader(file);
  std::vector<float> values(count);
  std::vector<char> bytes;
  for (std::int64_t first = 0; first < count; first += kValuesPerRead) {
    const std::int64_t part = std::min(kValuesPerRead, count - first);
    bytes.resize(part * type.bytes);
    reader.Read(offset + first * type.bytes, bytes);
    DecodeSamples(bytes.data(), type, order, std::span(values).subspan(first, part));
  }
  return values;
}

void Attach(const InputFile& file, std::int64_t offset, SampleType type, std::endian order,
            StoredArray& array) {
  array.encoding = Describe(type, order);
  array.may_be_swapped = type == SampleType{};
  array.read = [=, count = array.size()] { return ReadValues(file, offset, count, type, order); };
}

StoredArray OpenRawArray(const ModelRequest& request) {
  const FileReader reader(request.file);
  const v1::ModelFile& options = request.options;
  const SampleType type = RawType(options);
  const bool marked = !options.has_header_bytes() && HasRecordMarks(reader);
  const std::int64_t offset = marked ? 4 : options.header_bytes();
  if (offset < 0 || offset >= reader.size()) {
    throw InputError("{}: header_bytes = {} is not within its {} bytes.", reader.name(), offset,
                     reader.size());
  }
  const std::int64_t bytes = reader.size() - offset - (marked ? 4 : 0);
  if (bytes % type.bytes != 0) {
    throw InputError(
        "{}: is not HDF5, SEG-Y, NumPy or RSF, and its {} bytes are not a whole number of {} "
        "values. It may be cut off, or need sample_type or header_bytes.",
        reader.name(), bytes, Name(type));
  }
  StoredArray array{.type = "raw", .axes = {{.count = bytes / type.bytes}}};
  Attach(request.file, offset, type,
         options.has_byte_order() ? ParseByteOrder(options.byte_order()) : std::endian::little,
         array);
  return array;
}

// No format with headers is exactly as long as its values.
bool HasSizeOfRawGrid(const ModelRequest& request, const FileReader& reader) {
  double bytes = RawType(request.options).bytes;
  if (request.options.shape().empty()) {
    for (const int count : request.defaults.shape) bytes *= count;
  }
  for (const int count : request.options.shape()) bytes *= count;
  return bytes == reader.size();
}

std::string DetectType(const ModelRequest& request) {
  const FileReader reader(request.file);
  if (request.options.has_type()) return LowerCase(request.options.type());
  const Signature signature = ReadSignature(reader);
  if (signature != Signature::kNone) return signature == Signature::kHdf5 ? "h5" : "npy";
  if (LooksLikeRsf(reader)) return "rsf";
  if (request.options.has_header_bytes() || HasSizeOfRawGrid(request, reader)) return "raw";
  if (LooksLikeTraces(reader)) return "traces";
  std::string extension = request.file.Extension();
  if (extension == "h5" || extension == "hdf5") return "h5";
  if (extension == "npy" || extension == "rsf") return extension;
  if (LooksLikeText(reader.ReadUpTo(0, 4096))) {
    throw InputError("{}: is text. A model is HDF5, SEG-Y, NumPy, RSF or raw binary.",
                     reader.name());
  }
  return "raw";
}

}  // namespace

std::int64_t StoredArray::size() const {
  double product = 1;
  for (const Axis& axis : axes) product = std::min(product * axis.count, 1e15);
  return static_cast<std::int64_t>(product);
}

void AttachValues(const ModelRequest& request, const InputFile& file, std::int64_t offset,
                  SampleType type, std::endian order, StoredArray& array) {
  if (request.options.has_sample_type()) type = ParseSampleType(request.options.sample_type());
  if (request.options.has_byte_order()) order = ParseByteOrder(request.options.byte_order());
  const std::int64_t present = std::max<std::int64_t>(0, FileReader(file).size() - offset);
  if (present != array.size() * type.bytes) {
    throw InputError(
        "{}: the header promises {} values of {} bytes, but {} holds {} bytes of values.{}",
        request.file.name, array.size(), type.bytes,
        file.name == request.file.name ? "the file" : file.name, present,
        present < array.size() * type.bytes ? " It is cut off: copy it again." : "");
  }
  Attach(file, offset, type, order, array);
}

StoredArray OpenArray(const ModelRequest& request) {
  const v1::ModelFile& options = request.options;
  if (options.has_type()) Choose("type", options.type(), {"h5", "segy", "su", "npy", "rsf", "raw"});
  const std::string type = DetectType(request);
  const auto refuse = [&](bool misplaced, std::string_view key) {
    if (!misplaced) return;
    throw InputError("{}: {} does not apply to a file of type {}.", request.file.name, key,
                     type == "traces" ? "segy" : type);
  };
  refuse(options.has_dataset() && type != "h5", "dataset");
  refuse(options.has_header_bytes() && type != "raw", "header_bytes");
  refuse(options.has_byte_order() && type == "h5", "byte_order");
  refuse(options.has_sample_type() && type == "h5", "sample_type");

  StoredArray array = type == "h5"    ? OpenHdf5Array(request)
                      : type == "npy" ? OpenNpyArray(request)
                      : type == "rsf" ? OpenRsfArray(request)
                      : type == "raw" ? OpenRawArray(request)
                                      : OpenSegyArray(request);
  if (array.size() == 0) throw InputError("{}: holds no values.", request.file.name);
  if (array.size() > limits::kGridCells) {
    throw InputError("{}: holds {} values, and the limit is {}.", request.file.name, array.size(),
                     limits::kGridCells);
  }
  return array;
}

bool IsArrayFile(const InputFile& file) {
  const FileReader reader(file);
  return ReadSignature(reader) != Signature::kNone || LooksLikeRsf(reader);
}

}  // namespace fwi
