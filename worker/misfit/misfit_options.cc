#include "worker/misfit/misfit_options.h"

#include <algorithm>

#include "common/base/error.h"

namespace fwi {
namespace {

const MisfitValue* FindValue(const MisfitOptions& options, const MisfitKey& key) {
  Expect(std::ranges::count(options.row().keys(), &key) == 1, "a key of the misfit's own row");
  const auto entry = options.values.find(std::string(key.name));
  return entry == options.values.end() ? nullptr : &entry->second;
}

}  // namespace

const MisfitRow& MisfitOptions::row() const {
  const MisfitRow* found = FindMisfit(type);
  if (found == nullptr) throw InputError("misfit.type = \"{}\" is unknown.", type);
  return *found;
}

std::optional<double> MisfitOptions::Number(const MisfitKey& key) const {
  const MisfitValue* value = FindValue(*this, key);
  return value != nullptr ? std::get<double>(*value) : key.default_number;
}

std::string_view MisfitOptions::Word(const MisfitKey& key) const {
  const MisfitValue* value = FindValue(*this, key);
  return value != nullptr ? std::get<std::string>(*value) : key.choices.front();
}

}  // namespace fwi
