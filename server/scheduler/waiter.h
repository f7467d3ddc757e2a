#pragma once

#include <functional>

namespace fwi {

/// A call whose answer is being held, at no cost in threads. Dropping it tells the caller that the
/// server is unavailable.
template <typename Response>
struct Waiter {
  std::function<void(const Response&)> answer;
  /// The caller has gone.
  std::function<bool()> abandoned = [] { return false; };
  double deadline = 0;

  bool Due(double now) const { return now >= deadline || abandoned(); }
};

}  // namespace fwi
