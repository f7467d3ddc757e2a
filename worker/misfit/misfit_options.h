#pragma once

#include <initializer_list>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "common/evaluation/misfit_table.h"

namespace fwi {

using MisfitValues = std::map<std::string, MisfitValue>;

/// A stage's `misfit` table. Asking for a key that the type's row does not list is a bug, since no
/// job could set it.
struct MisfitOptions {
  std::string type{kMisfits.front().type};
  /// By the names of the keys. An absent one has its default.
  MisfitValues values;

  /// Throws InputError if `type` is not in the table.
  const MisfitRow& row() const;
  /// Nothing for an absent key that is derived from each observed gather.
  std::optional<double> Number(const MisfitKey& key) const;
  std::string_view Word(const MisfitKey& key) const;

  template <typename Meaning>
  Meaning Choose(const MisfitKey& key,
                 std::initializer_list<std::pair<std::string_view, Meaning>> meanings) const {
    for (const auto& [word, meaning] : meanings) {
      if (word == Word(key)) return meaning;
    }
    throw std::logic_error(type + " gives no meaning to " + std::string(Word(key)));
  }

  bool operator==(const MisfitOptions&) const = default;
};

}  // namespace fwi
