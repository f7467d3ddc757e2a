#include "common/evaluation/misfit_keys.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/base/nearest_word.h"
#include "common/evaluation/misfit_table.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

using MisfitField = google::protobuf::FieldDescriptor;

const MisfitField* FieldOfKey(const MisfitKey& key) {
  const MisfitField* field = v1::Misfit::descriptor()->FindFieldByName(std::string(key.name));
  Expect(field != nullptr, "a field of misfit.proto for each key of the table");
  return field;
}

const MisfitRow* RowOf(const v1::Misfit& keys) {
  return keys.has_type() ? FindMisfit(keys.type()) : &kMisfits.front();
}

std::string ChoiceProblem(const std::string& value, const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, value) != choices.end()) return {};
  std::string list;
  for (const std::string& choice : choices) {
    list += fmt::format("{}\"{}\"", list.empty() ? "" : ", ", choice);
  }
  const auto nearest = NearestWord(value, choices);
  return fmt::format("= \"{}\" is unknown. {}Choose from {}.", value,
                     nearest ? fmt::format("Did you mean \"{}\"? ", *nearest) : "", list);
}

std::string ValueProblem(const MisfitKey& key, const MisfitValue& value) {
  if (key.is_word()) {
    return ChoiceProblem(std::get<std::string>(value),
                         {key.choices.begin(), std::ranges::find(key.choices, "")});
  }
  const double number = std::get<double>(value);
  if (number >= key.low && number <= key.high) return {};
  return fmt::format("= {} must be between {:g} and {:g}. {}", number, key.low, key.high, key.cure);
}

}  // namespace

std::optional<MisfitValue> GivenValue(const v1::Misfit& keys, const MisfitKey& key) {
  const google::protobuf::Reflection& fields = *v1::Misfit::GetReflection();
  const MisfitField* field = FieldOfKey(key);
  if (!fields.HasField(keys, field)) return std::nullopt;
  if (key.is_word()) return fields.GetString(keys, field);
  if (field->cpp_type() != MisfitField::CPPTYPE_INT32) return fields.GetDouble(keys, field);
  return static_cast<double>(fields.GetInt32(keys, field));
}

std::vector<MisfitKeyProblem> CheckMisfitKeys(const v1::Misfit& keys) {
  const MisfitRow* row = RowOf(keys);
  if (row == nullptr) {
    std::vector<std::string> types;
    types.reserve(kMisfits.size());
    for (const MisfitRow& known : kMisfits) types.emplace_back(known.type);
    return {{"type", ChoiceProblem(keys.type(), types)}};
  }
  std::vector<MisfitKeyProblem> problems;
  for (const MisfitKey* key : row->keys()) {
    const std::optional<MisfitValue> value = GivenValue(keys, *key);
    std::string problem = value ? ValueProblem(*key, *value) : "";
    if (!problem.empty()) problems.push_back({std::string(key->name), std::move(problem)});
  }
  return problems;
}

void FillMisfitDefaults(v1::Misfit& keys) {
  const MisfitRow* row = RowOf(keys);
  if (row == nullptr) return;
  keys.set_type(std::string(row->type));
  const google::protobuf::Reflection& fields = *v1::Misfit::GetReflection();
  for (const MisfitKey* key : row->keys()) {
    const MisfitField* field = FieldOfKey(*key);
    if (fields.HasField(keys, field)) continue;
    if (key->is_word()) {
      fields.SetString(&keys, field, std::string(key->choices.front()));
    } else if (key->default_number && field->cpp_type() == MisfitField::CPPTYPE_INT32) {
      fields.SetInt32(&keys, field, static_cast<int>(*key->default_number));
    } else if (key->default_number) {
      fields.SetDouble(&keys, field, *key->default_number);
    }
  }
}

}  // namespace fwi
