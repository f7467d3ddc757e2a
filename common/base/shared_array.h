#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace fwi {

/// An array that never changes once made. While it lives, its address stands for its content, so
/// stores and caches need to hash it only once. Its memory may be a vector's or a mapping's.
using SharedArray = std::shared_ptr<const std::span<const float>>;

using NamedArrays = std::map<std::string, SharedArray>;

/// `owner` keeps the memory of `values` alive, and must not move that memory when it is moved.
template <typename Owner>
SharedArray Share(std::span<const float> values, Owner owner) {
  const auto held =
      std::make_shared<std::pair<std::span<const float>, Owner>>(values, std::move(owner));
  return {held, &held->first};
}

inline SharedArray Share(std::vector<float> values) {
  const std::span<const float> view = values;
  return Share(view, std::move(values));
}

inline std::vector<float> CopyOf(const SharedArray& array) {
  return {array->begin(), array->end()};
}

}  // namespace fwi
