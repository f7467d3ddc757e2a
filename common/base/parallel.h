#pragma once

#include <algorithm>
#include <cstddef>
#include <future>
#include <vector>

namespace fwi {

/// Calls `work(begin, end)` on consecutive shares of [0, count), each on a thread of its own, and
/// passes on the first exception. A share for which no thread can be started runs on the caller's.
///
/// fwid uses this and not OpenMP, whose runtime ends the process when it cannot start a thread, and
/// under OMP_PROC_BIND pins it, with every pool that it starts, to one core.
template <typename Work>
void InParallel(std::size_t count, int threads, const Work& work) {
  const std::size_t shares = std::min<std::size_t>(count, std::max(threads, 1));
  const auto run = [&](std::size_t share) {
    work(count * share / shares, count * (share + 1) / shares);
  };
  std::vector<std::future<void>> others;
  for (std::size_t share = 1; share < shares; ++share)
    others.push_back(std::async(std::launch::async | std::launch::deferred, run, share));
  if (shares > 0) run(0);
  for (std::future<void>& other : others) other.get();
}

/// As many of `threads` as a pass over `values` numbers keeps busy. Starting a thread costs about
/// as much as a pass over 50,000 of them.
inline int ThreadsFor(std::size_t values, int threads) {
  constexpr std::size_t kValuesForAThread = 1 << 17;
  return static_cast<int>(std::min<std::size_t>(threads, 1 + values / kValuesForAThread));
}

}  // namespace fwi
