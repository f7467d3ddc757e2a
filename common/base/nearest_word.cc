#include "common/base/nearest_word.h"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <vector>

namespace fwi {
namespace {

/// Levenshtein's distance: the fewest letters to insert, delete or replace.
std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const bool same = std::tolower(letter) == std::tolower(static_cast<unsigned char>(b[j - 1]));
      const std::size_t replace = diagonal + (same ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replace, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> NearestWord(std::string_view word,
                                       std::span<const std::string> choices) {
  std::optional<std::string> nearest;
  std::size_t least = std::string::npos;
  for (const std::string& choice : choices) {
    const std::size_t distance = EditDistance(word, choice);
    if (2 * distance <= std::max(word.size(), choice.size()) && distance < least) {
      least = distance;
      nearest = choice;
    }
  }
  return nearest;
}

std::string OfferChoices(std::string_view word, std::span<const std::string> choices) {
  const std::optional<std::string> nearest = NearestWord(word, choices);
  std::string offer =
      nearest ? "Did you mean " + *nearest + "? The choices are" : "The choices are";
  for (const std::string& choice : choices)
    offer += " " + choice + (&choice == &choices.back() ? "." : ",");
  return offer;
}

}  // namespace fwi
