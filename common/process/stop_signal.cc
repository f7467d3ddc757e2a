#include "common/process/stop_signal.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <thread>

#include "common/base/clock.h"

namespace fwi {
namespace {

std::atomic<int> stop_signal = 0;
/// Readable once a stop has been asked for.
std::atomic<int> stop_event = -1;

void RequestStop(int signal) {
  if (stop_signal.exchange(signal) == SIGINT && signal == SIGINT) _exit(128 + SIGINT);
  const int saved = errno;
  eventfd_write(stop_event, 1);
  errno = saved;
}

}  // namespace

void CatchStopSignals() {
  if (stop_event < 0) stop_event = eventfd(0, EFD_CLOEXEC);
  struct sigaction action{};
  action.sa_handler = RequestStop;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  struct sigaction hang_up{};
  sigaction(SIGHUP, nullptr, &hang_up);
  if (hang_up.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);  // Respects nohup.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void StopWithStandardInput(double grace_seconds) {
  std::thread([grace_seconds] {
    char byte = 0;
    while (TEMP_FAILURE_RETRY(read(STDIN_FILENO, &byte, 1)) > 0) {
    }
    RequestStop(SIGHUP);
    std::this_thread::sleep_for(Seconds(grace_seconds));
    _exit(1);
  }).detach();
}

bool StopRequested() { return stop_signal != 0; }

int StopSignal() { return stop_signal; }

bool SleepUnlessStopped(double seconds) {
  pollfd event{stop_event, POLLIN, 0};
  poll(&event, 1, static_cast<int>(std::ceil(seconds * 1000)));
  return !StopRequested();
}

}  // namespace fwi
