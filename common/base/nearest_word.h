#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace fwi {

/// The choice that `word` is most likely a misspelling of, ignoring case; empty when none is close.
std::optional<std::string> NearestWord(std::string_view word, std::span<const std::string> choices);

/// "Did you mean X? The choices are A, B, X." without the question when no choice is close.
std::string OfferChoices(std::string_view word, std::span<const std::string> choices);

}  // namespace fwi
