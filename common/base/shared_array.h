#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace fwi {

/// An array that never changes once made. While it lives, its address stands for its content, so
/// stores and caches need to hash it only once.
using SharedArray = std::shared_ptr<const std::vector<float>>;

using NamedArrays = std::map<std::string, SharedArray>;

inline SharedArray Share(std::vector<float> values) {
  return std::make_shared<const std::vector<float>>(std::move(values));
}

}  // namespace fwi
