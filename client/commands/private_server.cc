#include "client/commands/private_server.h"

#include <fcntl.h>
#include <sys/file.h>

#include "client/commands/terminal.h"
#include "common/base/error.h"
#include "common/process/machine.h"

namespace fwi {

PrivateServer::PrivateServer(const std::filesystem::path& state, int ranks, int threads)
    : state_(std::filesystem::absolute(state)) {
  std::error_code error;
  std::filesystem::create_directories(state_, error);
  if (error) throw InputError("Cannot make {}: {}.", state.string(), error.message());
  lock_ = Descriptor(state_ / "run.lock", O_RDWR | O_CREAT);
  if (flock(lock_.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw InputError(
        "Another `fwictl run` is at work in {}. Wait for it, or choose another folder.",
        state.parent_path().string());
  }
  // fwid notices at once when its own pool dies, so leases need never run out. The pool waits
  // while a job takes its step, so the step may have the pool's cores.
  const std::filesystem::path config = state_ / "fwid.toml";
  Descriptor(config, O_WRONLY | O_CREAT | O_TRUNC)
      .Write(0, fmt::format("data_roots = ['/']\nmemory_gb = {}\nstep_threads = {}\n"
                            "scheduler.lease_seconds = 86400\n"
                            "local = {{ ranks = {}, threads = {} }}\n",
                            static_cast<double>(UsableMemory()) / 1e9, ranks * threads, ranks,
                            threads));
  const std::filesystem::path access = state_ / "access.toml";
  std::filesystem::remove(access);  // Its return says that the server is ready.
  const Descriptor output(state_ / "output.log", O_WRONLY | O_CREAT | O_TRUNC | O_APPEND);
  process_.emplace(std::vector<std::string>{SiblingProgram("fwid"), "--state", state_, "--config",
                                            config, "--exit-with-stdin"},
                   output, output);
  while (!std::filesystem::exists(access)) {
    RequireAlive();
    Sleep(0.002);
  }
  connection_.emplace(ConnectionFlags{.access = access});
  connection_->on_outage = [this](const RpcError&) { RequireAlive(); };
}

void PrivateServer::RequireAlive() {
  if (const std::optional<int> status = process_->Wait()) {
    throw RpcError(RpcCode::kUnavailable,
                   fmt::format("fwid ended with status {}. The same command goes on from the last "
                               "checkpoint.\n{}",
                               *status, ReadTail(state_ / "output.log", 500)));
  }
}

}  // namespace fwi
