#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace fwi {

/// Increasing trace ordinals, stored as runs of equal steps: a few bytes for a whole gather of a
/// sorted survey, and about three for each trace of a shuffled one.
class OrdinalList {
 public:
  void Append(std::int64_t ordinal);

  int size() const { return size_; }
  std::vector<std::int64_t> Expand() const { return Decode(Encode()); }

  /// The form of v1::GatherLocation::ordinals.
  std::string Encode() const;
  static std::vector<std::int64_t> Decode(std::string_view encoded);

 private:
  std::string closed_runs_;
  std::int64_t last_ = -1;
  std::int64_t step_ = 0;
  int repeats_ = 0;
  int size_ = 0;
};

}  // namespace fwi
