#include "server/launch/launcher.h"

#include <algorithm>
#include <cmath>

#include "common/display/display.h"

namespace fwi {

void Backoff::Fail(const std::string& reason, double now) {
  next_ = now + std::min(std::ldexp(first_seconds_, failures_++), 1800.0);
  reason_ = reason;
}

void Backoff::Wake(std::uint64_t wakeups) {
  if (std::exchange(wakeups_, wakeups) != wakeups && stopped()) Reset();
}

std::string Backoff::Describe() const {
  if (failures_ == 0) return {};
  if (!stopped()) return fmt::format("will try again: {}", reason_);
  return fmt::format("gave up starting pools after {} (`fwictl resume` tries again): {}",
                     ShowCount(failures_, "failure"), reason_);
}

}  // namespace fwi
