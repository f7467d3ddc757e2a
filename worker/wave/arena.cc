#include "worker/wave/arena.h"

#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace fwi {
namespace {

constexpr std::size_t kPageBytes = 4096;
constexpr std::size_t kLineBytes = 64;
constexpr std::size_t kHugePageBytes = std::size_t{2} << 20;

/// Arrays start five lines apart modulo a page, so that one cell of each does not share a cache
/// set.
std::size_t Staggered(std::size_t bytes) {
  return (bytes + kPageBytes - 1) / kPageBytes * kPageBytes + 5 * kLineBytes;
}

}  // namespace

void Arena::Unmap::operator()(std::byte* start) const { munmap(start, bytes); }

void Arena::Reset(std::size_t bytes, std::size_t budget) {
  std::size_t held = 0;
  for (const Block& block : blocks_) held += block.get_deleter().bytes;
  if (blocks_.size() != 1 || held < bytes || most_used_ > budget) {
    blocks_.clear();
    AddBlock(std::max(bytes + bytes / 8, held));  // The next shot may be a little larger.
  }
  used_ = 0;
}

std::span<float> Arena::TakeZeros(std::size_t count) {
  const std::span<float> array = Take<float>(count);
  std::ranges::fill(array, 0.0F);
  return array;
}

void* Arena::TakeBytes(std::size_t bytes) {
  const std::size_t taken = Staggered(bytes);
  if (blocks_.empty() || used_ + taken > blocks_.back().get_deleter().bytes) AddBlock(taken);
  std::byte* start = blocks_.back().get() + used_;
  used_ += taken;
  most_used_ = std::max(most_used_, used_);
  return start;
}

void Arena::AddBlock(std::size_t bytes) {
  bytes = (bytes / kHugePageBytes + 1) * kHugePageBytes;
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) {
    throw std::system_error(
        errno, std::generic_category(),
        fmt::format("cannot reserve {} MB for a shot; lower the memory budget", bytes / 1000000));
  }
  Block block(static_cast<std::byte*>(start), Unmap{bytes});
  madvise(start, bytes, MADV_HUGEPAGE);  // Advice only: without it we are slower, not wrong.
  blocks_.push_back(std::move(block));
  used_ = most_used_ = 0;
}

}  // namespace fwi
