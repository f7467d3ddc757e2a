#include "server/launch/launcher.h"

#include <algorithm>
#include <cmath>

#include "common/display/display.h"

namespace fwi {

bool AbsenceTimer::RunsOut(bool absent, double now, double limit_seconds) {
  const double since = absent_since_.value_or(now);
  const bool runs_out = absent && now - since >= limit_seconds;
  absent_since_ = absent && !runs_out ? std::optional(since) : std::nullopt;
  return runs_out;
}

void Backoff::Fail(const std::string& reason, double now) {
  constexpr double kLongestDelaySeconds = 1800;
  next_ = now + std::min(std::ldexp(first_seconds_, failures_++), kLongestDelaySeconds);
  ++all_failures_;
  reason_ = reason;
}

void Backoff::Wake(std::uint64_t wakeups) {
  if (std::exchange(wakeups_, wakeups) != wakeups && stopped()) Reset();
}

LaunchNote Backoff::Describe() const {
  LaunchNote note{.stopped = stopped(), .failures = all_failures_};
  if (failures_ == 0) return note;
  note.failure = reason_;
  note.text = stopped()
                  ? fmt::format("gave up starting pools after {} (`fwictl resume` tries again): {}",
                                ShowCount(failures_, "failure"), reason_)
                  : fmt::format("will try again: {}", reason_);
  return note;
}

}  // namespace fwi
