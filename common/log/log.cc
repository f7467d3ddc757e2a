#include "common/log/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/rotating_file_sink.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <cstdlib>

#include "common/display/display.h"

namespace fwi {
namespace {

constexpr const char* kPattern = "%Y-%m-%d %H:%M:%S.%e %l: %v";

/// Never destroyed, since gRPC's threads may log while the program exits.
spdlog::logger& Logger() {
  static spdlog::logger* const logger = [] {
    auto* made = new spdlog::logger("fwi", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_pattern(kPattern);
    made->set_level(std::getenv("FWI_DEBUG") ? spdlog::level::debug : spdlog::level::info);
    made->flush_on(spdlog::level::debug);
    made->set_error_handler([](const std::string&) {});  // A full disk must not stop the program.
    return made;
  }();
  return *logger;
}

}  // namespace

void Log(LogLevel level, std::string_view text) {
  constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err};
  const std::string line = OneLine(text);
  Logger().log(kLevels.at(static_cast<int>(level)), spdlog::string_view_t(line));
}

void LogToFile(const std::filesystem::path& path) {
  constexpr std::size_t kFileBytes = 10'000'000;
  constexpr std::size_t kOldFiles = 3;
  try {
    Logger().sinks().push_back(
        std::make_shared<spdlog::sinks::rotating_file_sink_mt>(path, kFileBytes, kOldFiles));
    Logger().set_pattern(kPattern);
  } catch (const spdlog::spdlog_ex& error) {
    LogWarning("Logging to standard error only: {}", error.what());
  }
}

}  // namespace fwi
