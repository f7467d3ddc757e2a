#include "common/rpc/library_logs.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>
#include <grpcpp/version_info.h>

#include <mutex>

#include "common/log/log.h"

// Protocol Buffers logs through Abseil from version 22, and gRPC from 1.65.
#if GOOGLE_PROTOBUF_VERSION >= 4022000
#include <absl/log/globals.h>
#include <absl/log/initialize.h>
#include <absl/log/log_sink_registry.h>
#else
#include <google/protobuf/stubs/logging.h>
#endif

namespace fwi {
namespace {

void LogForLibrary(bool fatal, std::string_view text) {
  Log(fatal ? LogLevel::kError : LogLevel::kDebug, text);
}

#if GOOGLE_PROTOBUF_VERSION >= 4022000
class AbseilSink : public absl::LogSink {
 public:
  void Send(const absl::LogEntry& entry) override {
    const auto text = entry.text_message();
    LogForLibrary(entry.log_severity() == absl::LogSeverity::kFatal, {text.data(), text.size()});
  }
};

void RouteProtobufLog() {
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kInfinity);
  absl::AddLogSink(new AbseilSink);  // Never freed, since gRPC's threads outlive main.
}
#else
void RouteProtobufLog() {
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel level, const char*, int, const std::string& text) {
        LogForLibrary(level == google::protobuf::LOGLEVEL_FATAL, text);
      });
}
#endif

}  // namespace

void RouteLibraryLogs() {
  static std::once_flag once;
  std::call_once(once, [] {
    RouteProtobufLog();
#if GRPC_CPP_VERSION_MAJOR == 1 && GRPC_CPP_VERSION_MINOR < 65
    gpr_set_log_function([](gpr_log_func_args* entry) {
      const std::string_view text = entry->message;
      LogForLibrary(text.starts_with("assertion failed"), text);
    });
#endif
  });
}

}  // namespace fwi
