#pragma once

#include <functional>

namespace fwi {

/// Calls `work(first, end)` on consecutive ranges of `grain` items that cover [0, count). The
/// ranges do not depend on `threads`. If several throw, the first range's exception is rethrown.
void ForEachRange(int count, int grain, int threads, const std::function<void(int, int)>& work);

}  // namespace fwi
