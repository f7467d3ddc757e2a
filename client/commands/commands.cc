#include "client/commands/commands.h"

#include <csignal>

#include "client/commands/terminal.h"
#include "common/process/stop_signal.h"

namespace fwi {

std::function<int()> Interruptible(std::function<int()> action) {
  return [action = std::move(action)] {
    CatchStopSignals();
    try {
      return action();
    } catch (const Interrupted&) {
      return 128 + (StopRequested() ? StopSignal() : SIGPIPE);
    }
  };
}

}  // namespace fwi
