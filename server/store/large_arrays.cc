#include "server/store/large_arrays.h"

#include <fcntl.h>
#include <zlib.h>

#include "common/formats/io/output_file.h"
#include "server/array/workspace.h"

namespace fwi {
namespace {

template <typename Visit>
void ReadInOrder(const PagedArray& array, const Visit& visit) {
  Workspace{.threads = 1}.ForEachPiece(
      array.size(), [&](Piece, std::span<const float> values) { visit(values); }, array);
}

std::uint32_t Crc32(const PagedArray& array) {
  uLong crc = 0;
  ReadInOrder(array, [&](std::span<const float> values) {
    crc = crc32_z(crc, reinterpret_cast<const Bytef*>(values.data()), values.size_bytes());
  });
  return static_cast<std::uint32_t>(crc);
}

/// False on a file system that has no hard links, or between two.
bool Link(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code failure;
  std::filesystem::create_hard_link(from, to, failure);
  return !failure;
}

}  // namespace

OwnFile SaveLargeArray(const PagedArray& array, const std::filesystem::path& path) {
  std::filesystem::remove(path);  // what a crash left
  if (array.file() && Link(array.file()->path(), path)) {
    Descriptor(path, O_RDWR).Sync();
  } else {
    OutputFile copy(path);
    ReadInOrder(array, [&](std::span<const float> values) { copy.Append(values); });
    copy.Commit();
  }
  OwnFile saved;
  saved.set_name(path.filename());
  saved.set_values(array.size());
  saved.set_crc32(Crc32(array));
  return saved;
}

PagedArray OpenLargeArray(const OwnFile& saved, const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / saved.name();
  if (!std::filesystem::exists(path) ||
      std::filesystem::file_size(path) != saved.values() * sizeof(float)) {
    return {};
  }
  const PagedArray array(std::make_shared<const ArrayFile>(path, saved.values()));
  return Crc32(array) == saved.crc32() ? array : PagedArray();
}

}  // namespace fwi
