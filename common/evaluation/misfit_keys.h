#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/evaluation/misfit_table.h"

namespace fwi {

namespace v1 {
class Misfit;
}

struct MisfitKeyProblem {
  /// Within the `misfit` table: "tau".
  std::string key;
  /// Reads on from the key, and ends with the cure: "= -1 must be above 0. Give ...".
  std::string problem;
};

/// Nothing if the key is absent.
std::optional<MisfitValue> GivenValue(const v1::Misfit& keys, const MisfitKey& key);

/// Everything that is wrong with a stage's `misfit` table. Keys of other types are not looked at.
std::vector<MisfitKeyProblem> CheckMisfitKeys(const v1::Misfit& keys);

/// Sets the absent keys of the table's type to their defaults, save those that are derived from
/// each observed gather (tau, lateral, velocity, bound). Call it after stages have inherited.
void FillMisfitDefaults(v1::Misfit& keys);

}  // namespace fwi
