#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <string_view>
#include <utility>

namespace fwi {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

/// Writes one line to standard error. Debug lines appear only when FWI_DEBUG is set.
void Log(LogLevel level, std::string_view text);

/// From now on also writes to `path`, which is rotated. Call it before threads start.
void LogToFile(const std::filesystem::path& path);

template <typename... Arguments>
void LogInfo(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  Log(LogLevel::kInfo, fmt::format(format, std::forward<Arguments>(arguments)...));
}

template <typename... Arguments>
void LogWarning(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  Log(LogLevel::kWarning, fmt::format(format, std::forward<Arguments>(arguments)...));
}

}  // namespace fwi
