#include "server/array/paged_array.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <system_error>

namespace fwi {
namespace {

void ReadValues(const ArrayFile& file, const Descriptor& descriptor, std::size_t first,
                std::span<float> values) {
  std::span<std::byte> missing = std::as_writable_bytes(values);
  auto offset = static_cast<off_t>(first * sizeof(float));
  while (!missing.empty()) {
    const ssize_t got =
        TEMP_FAILURE_RETRY(pread(descriptor.number(), missing.data(), missing.size(), offset));
    if (got < 0) ThrowErrno("Cannot read " + file.path().string());
    if (got == 0) {
      throw std::system_error(std::make_error_code(std::errc::io_error),
                              file.path().string() + " has been cut short");
    }
    missing = missing.subspan(got);
    offset += got;
  }
}

}  // namespace

std::shared_ptr<const ArrayFile> ArrayFile::Scratch(const std::filesystem::path& folder,
                                                    std::size_t size) {
  std::string name = folder / ".array-XXXXXX";
  const Descriptor created(mkostemp(name.data(), O_CLOEXEC));
  if (created.number() < 0) ThrowErrno("Cannot write in " + folder.string());
  auto file = std::make_shared<ArrayFile>(name, size);
  file->scratch_ = true;
  return file;
}

ArrayFile::~ArrayFile() {
  if (scratch_) unlink(path_.c_str());
}

std::weak_ptr<const void> PagedArray::identity() const {
  if (file_) return file_;
  return memory_;
}

std::vector<float> PagedArray::Copy() const {
  if (!file_) return {memory_->begin(), memory_->end()};
  std::vector<float> values(size());
  ReadValues(*file_, Descriptor(file_->path(), O_RDONLY), 0, values);
  return values;
}

SharedArray PagedArray::Load(std::initializer_list<SharedArray> held) const {
  SharedArray loaded = file_ ? Share(Copy()) : memory_;
  for (const SharedArray& other : held) {
    if (loaded && std::ranges::equal(*loaded, *other)) return other;
  }
  return loaded;
}

PagedArray FindArray(const PagedArrays& arrays, const std::string& name) {
  const auto found = arrays.find(name);
  return found == arrays.end() ? PagedArray() : found->second;
}

ArrayReader::ArrayReader(const PagedArray& array) : file_(array.file()) {
  if (file_) {
    descriptor_ = Descriptor(file_->path(), O_RDONLY);
  } else {
    memory_ = *array.memory();
  }
}

std::span<const float> ArrayReader::Read(std::size_t first, std::size_t count) {
  if (!file_) return memory_.subspan(first, count);
  buffer_.resize(count);
  ReadValues(*file_, descriptor_, first, buffer_);
  return buffer_;
}

ArrayWriter::ArrayWriter(const ArrayFile& file) : descriptor_(file.path(), O_WRONLY) {}

void ArrayWriter::Write(std::size_t first, std::span<const float> values) const {
  descriptor_.Write(first * sizeof(float),
                    {reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

}  // namespace fwi
