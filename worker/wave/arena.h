#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace fwi {

/// Memory for one shot's large arrays, on huge pages, kept for the next shot because a fresh page
/// costs as much as several time steps over it.
class Arena {
 public:
  /// Ends the life of every array, and makes room for about `bytes`. Pages cost nothing until used.
  /// What earlier shots used is given back if it exceeds `budget`.
  void Reset(std::size_t bytes, std::size_t budget);

  /// Aligned to a cache line, with undefined contents.
  template <typename T>
  std::span<T> Take(std::size_t count) {
    return {static_cast<T*>(TakeBytes(count * sizeof(T))), count};
  }
  std::span<float> TakeZeros(std::size_t count);

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(std::byte* start) const;
  };
  using Block = std::unique_ptr<std::byte, Unmap>;

  void* TakeBytes(std::size_t bytes);
  void AddBlock(std::size_t bytes);

  std::vector<Block> blocks_;
  std::size_t used_ = 0;       ///< Of the last block.
  std::size_t most_used_ = 0;  ///< Since that block was mapped.
};

}  // namespace fwi
