#include "worker/misfit/parallel.h"

#include <algorithm>
#include <exception>
#include <vector>

namespace fwi {

void ForEachRange(int count, int grain, int threads, const std::function<void(int, int)>& work) {
  const int ranges = (count + grain - 1) / grain;
  const auto run = [&](int range) { work(range * grain, std::min(count, (range + 1) * grain)); };
  if (threads <= 1 || ranges <= 1) {
    for (int range = 0; range < ranges; ++range) run(range);
    return;
  }
  std::vector<std::exception_ptr> failures(ranges);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
  for (int range = 0; range < ranges; ++range) {
    try {
      run(range);
    } catch (...) {
      failures[range] = std::current_exception();
    }
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace fwi
