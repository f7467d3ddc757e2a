#include "client/commands/connection.h"

#include <cstdlib>

#include "client/commands/terminal.h"
#include "common/base/clock.h"
#include "common/base/error.h"
#include "common/process/stop_signal.h"

namespace fwi {
namespace {

std::filesystem::path FindAccessFile(const std::string& flag) {
  const char* variable = std::getenv("FWI_ACCESS");
  std::filesystem::path path = flag;
  if (path.empty() && variable != nullptr) path = variable;
  if (path.empty()) path = DefaultStateDirectory() / "access.toml";
  std::error_code error;
  if (std::filesystem::exists(path, error)) return path;
  throw RpcError(
      RpcCode::kUnavailable,
      fmt::format("Cannot read the access file {}: {}. Start fwid, or name its access.toml "
                  "with --access or $FWI_ACCESS. `fwictl run` needs no server.",
                  path.string(), error ? error.message() : "there is none"));
}

}  // namespace

Connection::Connection(const ConnectionFlags& flags)
    : access_file_(FindAccessFile(flags.access)),
      reconnect_seconds_(flags.reconnect_seconds.value_or(600)),
      channel_(std::make_unique<Channel>(ReadAccessFile(access_file_))) {}

void Connection::Call(const google::protobuf::Message& request, google::protobuf::Message& response,
                      double timeout_seconds) {
  for (std::optional<double> deadline;; Sleep(0.2)) {
    try {
      channel_->Call(request, response, {timeout_seconds, StopRequested});
      reached_ = true;
      return;
    } catch (const RpcError& error) {
      ThrowIfInterrupted();
      if (!reached_ || !error.transient() || (deadline && SteadyTime() > *deadline)) throw;
      if (on_outage) {
        on_outage(error);
      } else if (!deadline) {
        PrintNote(fmt::format("Lost the server at {}; trying again", access().address));
      }
      if (!deadline) deadline = SteadyTime() + reconnect_seconds_;
    }
    if (!std::filesystem::exists(access_file_)) continue;
    Access now = ReadAccessFile(access_file_);
    if (now != access()) channel_ = std::make_unique<Channel>(std::move(now));
  }
}

}  // namespace fwi
