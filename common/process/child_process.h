#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "common/process/descriptor.h"
#include "common/process/environment.h"

namespace fwi {

/// A program in a process group of its own, started without a shell. Its standard input is a
/// lifeline: a pipe that closes on Release, on destruction, or when this process dies in any way.
class ChildProcess {
 public:
  ChildProcess(const std::vector<std::string>& command, const Descriptor& output,
               const Descriptor& errors, const Environment& environment = OwnEnvironment());
  ~ChildProcess() { End(); }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  /// Closes the lifeline.
  void Release() { lifeline_ = Descriptor(); }
  /// Releases the child, and signals it if it does not go.
  void End();
  /// The exit status, or 128 plus the signal, if the child ends within `seconds`.
  std::optional<int> Wait(double seconds = 0);

 private:
  pid_t id_ = -1;
  Descriptor lifeline_;
  std::optional<int> status_;
};

struct CommandOutput {
  bool succeeded = false;
  std::string output;
  /// Also says when the command could not start, or took too long.
  std::string errors;
};

CommandOutput RunCommand(const std::vector<std::string>& command, double timeout_seconds,
                         const Environment& environment);

/// The program of that name beside this one, or else the bare name, for a search of PATH.
std::string SiblingProgram(const std::string& name);

}  // namespace fwi
