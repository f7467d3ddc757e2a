#include "common/formats/text/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

namespace fwi {
namespace {

constexpr auto kAbsent = std::string_view::npos;

bool AllDigits(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; });
}

// True for "1,234" and "12,345,678" with a comma as the separator.
bool IsGrouped(std::string_view digits, std::string_view separator) {
  const std::size_t first = digits.find(separator);
  if (first == 0 || first > 3 || digits.front() == '0') return false;
  if (!AllDigits(digits.substr(0, first))) return false;
  for (digits.remove_prefix(first); !digits.empty(); digits.remove_prefix(separator.size() + 3)) {
    if (!digits.starts_with(separator) || digits.size() < separator.size() + 3 ||
        !AllDigits(digits.substr(separator.size(), 3))) {
      return false;
    }
  }
  return true;
}

// Appends the digits before the decimal mark, without any separators of thousands.
bool AppendWholePart(std::string_view whole, char mark, std::string& plain) {
  if (AllDigits(whole)) {
    plain += whole;
    return true;
  }
  for (const std::string_view separator : {",", ".", "'", "\u2019", "\u00a0", "\u202f"}) {
    if (separator.front() == mark || !IsGrouped(whole, separator)) continue;
    std::ranges::copy_if(whole, std::back_inserter(plain),
                         [](char c) { return c >= '0' && c <= '9'; });
    return true;
  }
  return false;
}

}  // namespace

std::optional<Number> ParseNumber(std::string_view text) {
  std::string plain;
  for (const std::string_view sign : {"-", "+", "\u2212"}) {
    if (!text.starts_with(sign)) continue;
    if (sign != "+") plain = "-";
    text.remove_prefix(sign.size());
    break;
  }
  const std::size_t exponent_at = text.find_first_of("eEdDqQ+-");
  const std::string_view mantissa = text.substr(0, exponent_at);

  Number number;
  std::size_t mark_at = mantissa.find_last_of(".,");
  if (mark_at != kAbsent && mantissa.find(mantissa[mark_at]) != mark_at) {
    // The same mark twice separates thousands, so the file's decimal mark is the other one.
    number.mark = mantissa[mark_at] == '.' ? ',' : '.';
    mark_at = kAbsent;
  } else if (mark_at != kAbsent) {
    number.mark = mantissa[mark_at];
    number.ambiguous = exponent_at == kAbsent && IsGrouped(mantissa, mantissa.substr(mark_at, 1));
  }
  if (!AppendWholePart(mantissa.substr(0, mark_at), number.mark, plain)) return std::nullopt;
  if (mark_at != kAbsent) plain.append(".").append(mantissa.substr(mark_at + 1));

  if (exponent_at != kAbsent) {
    const std::string_view exponent = text.substr(exponent_at);
    // Fortran drops the letter to make room for a third digit.
    const bool bare = exponent.starts_with('+') || exponent.starts_with('-');
    if (bare && (exponent.size() != 4 || mark_at == kAbsent)) return std::nullopt;
    plain.append("e").append(exponent.substr(bare ? 0 : 1));
  }

  const char* const end = plain.data() + plain.size();
  const auto [stop, error] = std::from_chars(plain.data(), end, number.value);
  const bool underflows = error == std::errc::result_out_of_range && plain.find("e-") != kAbsent;
  if (stop != end || (error != std::errc() && !underflows)) return std::nullopt;
  return number;
}

}  // namespace fwi
