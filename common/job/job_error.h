#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "common/base/error.h"

namespace fwi {

/// A mistake in one key of a job, such as "stage[2].spacing"; stages count from 1. The message
/// begins with the key, and whoever holds the job file puts its line in front.
class JobError : public InputError {
 public:
  /// `message` is whole, as when it came from a server.
  JobError(std::string key, const std::string& message)
      : InputError(message), key_(std::move(key)) {}

  const std::string& key() const { return key_; }

 private:
  std::string key_;
};

/// Throws a JobError whose message is the key, a space and the formatted problem with its cure.
template <typename... Arguments>
[[noreturn]] void Refuse(std::string_view key, fmt::format_string<Arguments...> problem,
                         Arguments&&... arguments) {
  throw JobError(
      std::string(key),
      fmt::format("{} {}", key, fmt::format(problem, std::forward<Arguments>(arguments)...)));
}

/// Calls `action`, and lays any InputError that has no key yet at the door of `key`.
template <typename Action>
auto Blaming(std::string_view key, const Action& action) {
  try {
    return action();
  } catch (const JobError&) {
    throw;
  } catch (const InputError& error) {
    throw JobError(std::string(key), fmt::format("{}: {}", key, error.what()));
  }
}

}  // namespace fwi
