#include "common/formats/io/words.h"

#include <vector>

#include "common/base/error.h"

namespace fwi {

std::string LowerCase(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return lower;
}

std::string_view Trimmed(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    while (text.starts_with(' ') || text.starts_with('\t')) text.remove_prefix(1);
    while (text.ends_with(' ') || text.ends_with('\t')) text.remove_suffix(1);
    if (text.starts_with(kNoBreakSpace)) text.remove_prefix(kNoBreakSpace.size());
    if (text.ends_with(kNoBreakSpace)) text.remove_suffix(kNoBreakSpace.size());
  }
  return text;
}

std::string Joined(std::span<const std::string> words, std::string_view separator) {
  std::string text;
  for (const std::string& word : words) {
    if (&word != words.data()) text += separator;
    text += word;
  }
  return text;
}

std::string Counted(long long count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

int Choose(std::string_view key, std::string_view value,
           std::initializer_list<std::string_view> choices) {
  const std::string wanted = LowerCase(value);
  std::vector<std::string> quoted;
  for (const std::string_view choice : choices) {
    if (choice == wanted) return static_cast<int>(quoted.size());
    quoted.push_back(fmt::format("\"{}\"", choice));
  }
  throw InputError("{} = \"{}\" is not one of {}.", key, value, Joined(quoted, ", "));
}

}  // namespace fwi
