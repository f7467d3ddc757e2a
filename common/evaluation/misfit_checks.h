#pragma once

// What is wrong with a misfit's type or with the value of a key. Each message reads on from the
// key's name, and is empty when nothing is wrong. Nothing here needs protobuf.

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

#include "common/base/nearest_word.h"
#include "common/evaluation/misfit_table.h"

namespace fwi {

inline std::string MisfitChoiceProblem(const std::string& value,
                                       const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, value) != choices.end()) return {};
  std::string list;
  for (const std::string& choice : choices) {
    list += fmt::format("{}\"{}\"", list.empty() ? "" : ", ", choice);
  }
  const auto nearest = NearestWord(value, choices);
  return fmt::format("= \"{}\" is unknown. {}Choose from {}.", value,
                     nearest ? fmt::format("Did you mean \"{}\"? ", *nearest) : "", list);
}

inline std::string MisfitTypeProblem(const std::string& type) {
  std::vector<std::string> types;
  types.reserve(kMisfits.size());
  for (const MisfitRow& known : kMisfits) types.emplace_back(known.type);
  return MisfitChoiceProblem(type, types);
}

inline std::string MisfitValueProblem(const MisfitKey& key, const MisfitValue& value) {
  const std::string* word = std::get_if<std::string>(&value);
  if (key.is_word()) {
    return MisfitChoiceProblem(word ? *word : fmt::format("{}", std::get<double>(value)),
                               {key.choices.begin(), std::ranges::find(key.choices, "")});
  }
  if (word) return fmt::format("= \"{}\" must be a number. {}", *word, key.cure);
  const double number = std::get<double>(value);
  if (number >= key.low && number <= key.high) return {};
  return fmt::format("= {} must be between {:g} and {:g}. {}", number, key.low, key.high, key.cure);
}

}  // namespace fwi
