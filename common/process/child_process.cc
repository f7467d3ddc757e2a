#include "common/process/child_process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <system_error>
#include <thread>

#include "common/base/clock.h"
#include "common/process/stop_signal.h"

namespace fwi {
namespace {

std::vector<char*> Pointers(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  std::ranges::transform(texts, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

std::vector<std::string> Assignments(const Environment& environment) {
  std::vector<std::string> variables;
  for (const auto& [name, value] : environment) variables.emplace_back(name + "=").append(value);
  return variables;
}

}  // namespace

ChildProcess::ChildProcess(const std::vector<std::string>& command, const Descriptor& output,
                           const Descriptor& errors, const Environment& environment) {
  std::vector<std::string> words = command;
  std::vector<std::string> variables = Assignments(environment);
  const std::vector<char*> argv = Pointers(words);
  const std::vector<char*> envp = Pointers(variables);
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) ThrowErrno("Cannot make a pipe");
  const Descriptor input(ends[0]);
  lifeline_ = Descriptor(ends[1]);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.number(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.number(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors.number(), STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
  const int error = posix_spawnp(&id_, argv[0], &actions, &attributes, argv.data(), envp.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw std::system_error(error, std::generic_category(), "Cannot start " + command[0]);
  }
}

void ChildProcess::End() {
  Release();
  // mpirun passes SIGTERM on to its ranks, which SIGKILL would leave behind for a while.
  for (const int signal : {SIGTERM, SIGKILL}) {
    if (Wait(3)) return;
    kill(-id_, signal);
    kill(-id_, SIGCONT);
  }
  Wait(3);
}

std::optional<int> ChildProcess::Wait(double seconds) {
  const double start = SteadyTime();
  while (!status_) {
    int raw = 0;
    const pid_t ended = waitpid(id_, &raw, WNOHANG);
    const double waited = SteadyTime() - start;
    if (ended != 0) {
      status_ = WIFSIGNALED(raw) ? 128 + WTERMSIG(raw) : WEXITSTATUS(raw);
    } else if (waited >= seconds) {
      break;
    } else {
      std::this_thread::sleep_for(Seconds(std::clamp(waited / 10, 0.002, 0.05)));
    }
  }
  return status_;
}

CommandOutput RunCommand(const std::vector<std::string>& command, double timeout_seconds,
                         const Environment& environment) {
  try {
    const Descriptor output(memfd_create("output", MFD_CLOEXEC));
    const Descriptor errors(memfd_create("errors", MFD_CLOEXEC));
    ChildProcess child(command, output, errors, environment);
    child.Release();
    const double deadline = SteadyTime() + timeout_seconds;
    while (!child.Wait(0.2)) {
      if (SteadyTime() > deadline || StopRequested()) {
        return {false, "", command[0] + " did not answer in time"};
      }
    }
    return {child.Wait() == 0, output.Read(0, output.Size()), errors.Read(0, errors.Size())};
  } catch (const std::system_error& error) {
    return {false, "", error.what()};
  }
}

std::string SiblingProgram(const std::string& name) {
  std::error_code error;
  const auto sibling = std::filesystem::read_symlink("/proc/self/exe", error).parent_path() / name;
  return !error && std::filesystem::exists(sibling, error) ? sibling.string() : name;
}

}  // namespace fwi
