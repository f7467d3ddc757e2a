#pragma once

#include <initializer_list>
#include <span>
#include <string>
#include <string_view>

namespace fwi {

/// Lowers A to Z and nothing else, whatever the locale.
std::string LowerCase(std::string_view text);

/// Without the spaces, tabs and no-break spaces at either end.
std::string_view Trimmed(std::string_view text);

std::string Joined(std::span<const std::string> words, std::string_view separator);

/// "1 trace", "2 traces".
std::string Counted(long long count, std::string_view noun);

/// The index of `value` among `choices`, in any letter case. Anything else is an InputError that
/// names the option `key` and lists them.
int Choose(std::string_view key, std::string_view value,
           std::initializer_list<std::string_view> choices);

}  // namespace fwi
