#pragma once

#include <fmt/format.h>

#include <source_location>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace fwi {

/// A mistake in what the user gave us. The message names the file, the place and the cure.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& message) : std::runtime_error(message) {}

  template <typename First, typename... Rest>
  InputError(fmt::format_string<First, Rest...> format, First&& first, Rest&&... rest)
      : std::runtime_error(
            fmt::format(format, std::forward<First>(first), std::forward<Rest>(rest)...)) {}
};

/// A computation that cannot give a finite answer for this model: an unstable wavefield, a solver
/// that did not converge. A line search answers it with a shorter step.
class NumericalError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws std::logic_error when `condition` is false, which is a bug and never the user's fault.
/// Failures of the operating system, a full disk among them, are std::system_error instead.
void Expect(bool condition, std::string_view invariant,
            std::source_location where = std::source_location::current());

}  // namespace fwi
