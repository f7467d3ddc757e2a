#include "common/formats/io/signature.h"

#include <array>
#include <string_view>

#include "common/base/error.h"

namespace fwi {
namespace {

using std::string_view_literals::operator""sv;

struct ForeignFormat {
  std::string_view magic;
  std::string_view advice;
};

// Read as a little-endian float, none of these is a velocity or a density.
constexpr std::array kForeignFormats{
    ForeignFormat{"\x1f\x8b\x08\x08", "compressed with gzip. Unpack it first"},
    ForeignFormat{"\x1f\x8b\x08\0"sv, "compressed with gzip. Unpack it first"},
    ForeignFormat{"\xfd"
                  "7zXZ",
                  "compressed with xz. Unpack it first"},
    ForeignFormat{"BZh91AY&SY", "compressed with bzip2. Unpack it first"},
    ForeignFormat{"\x28\xb5\x2f\xfd", "compressed with zstd. Unpack it first"},
    ForeignFormat{"PK\x03\x04",
                  "a zip archive, a workbook or a NumPy .npz. Unpack it, or save the sheet as CSV"},
    ForeignFormat{"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook. Save the sheet as CSV"},
    ForeignFormat{"MATLAB 5.0", "a MATLAB file. Save it with -v7.3, which is HDF5"},
    ForeignFormat{"version https://git-lfs",
                  "a Git LFS pointer, not the data. Fetch it with `git lfs pull`"},
};

}  // namespace

Signature ReadSignature(const FileReader& reader) {
  if (reader.size() == 0) throw InputError("{}: is empty.", reader.name());
  const std::string head = reader.ReadUpTo(0, 4096);
  if (head.starts_with("\x93NUMPY")) return Signature::kNpy;
  // HDF5 may follow a user block, as in MATLAB's files.
  for (const std::size_t offset : {0, 512, 1024, 2048}) {
    if (offset < head.size() && head.compare(offset, 8, "\x89HDF\r\n\x1a\n") == 0) {
      return Signature::kHdf5;
    }
  }
  for (const auto& [magic, advice] : kForeignFormats) {
    if (head.starts_with(magic)) throw InputError("{}: is {}.", reader.name(), advice);
  }
  return Signature::kNone;
}

}  // namespace fwi
