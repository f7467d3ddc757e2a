#pragma once

#include <string>
#include <string_view>

namespace fwi {

/// `text` as valid UTF-8 that cannot steer a terminal: stray bytes and control characters, other
/// than newline and tab, become '?'.
std::string Printable(std::string_view text);

/// The same, with spaces for newlines and tabs.
std::string OneLine(std::string_view text);

/// "45 s", "12 min", "3 h 20 min", "2 d 4 h".
std::string ShowDuration(double seconds);

/// "512 B", "3.2 MB", "14 GB".
std::string ShowBytes(double bytes);

/// "2031-05-17 14:03:59" in the local zone, from seconds since 1970.
std::string ShowTime(double time);

/// "1 rank", "4 ranks".
std::string ShowCount(long count, std::string_view noun);

}  // namespace fwi
