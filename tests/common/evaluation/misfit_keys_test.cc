#include "common/evaluation/misfit_keys.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <limits>
#include <set>

#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<std::string> FaultyMisfitKeys(const v1::Misfit& keys) {
  std::vector<std::string> names;
  for (const MisfitKeyProblem& problem : CheckMisfitKeys(keys)) names.push_back(problem.key);
  return names;
}

TEST(MisfitKeys, TheTypeAloneIsEnough) {
  v1::Misfit keys;
  EXPECT_THAT(FaultyMisfitKeys(keys), ElementsAre());
  for (const char* type : {"l2", "gsot", "gsot-gather", "w2", "w2-global", "kr"}) {
    keys.set_type(type);
    EXPECT_THAT(FaultyMisfitKeys(keys), ElementsAre()) << type;
  }
}

TEST(MisfitKeys, SuggestsTheNearestChoice) {
  v1::Misfit keys;
  keys.set_type("W2_global");
  EXPECT_THAT(CheckMisfitKeys(keys).at(0).problem, HasSubstr("Did you mean \"w2-global\"?"));
  keys.set_type("correlation");
  EXPECT_THAT(CheckMisfitKeys(keys).at(0).problem, HasSubstr("unknown. Choose from \"l2\", "));
}

TEST(MisfitKeys, ChecksEveryKeyOfTheTypeAndNoOther) {
  v1::Misfit keys;
  keys.set_tau(0);
  keys.set_tau_time_slope(std::numeric_limits<double>::quiet_NaN());
  keys.set_tau_offset_slope(50);
  keys.set_amplitude("");
  keys.set_solver("fast");
  keys.set_scaling("none");
  keys.set_lateral(-1);
  keys.set_shift(0);
  keys.set_normalization("abs");
  keys.set_velocity(std::numeric_limits<double>::infinity());
  keys.set_bound(0);
  keys.set_iterations(-1);
  const auto faults_of = [&](const char* type) {
    keys.set_type(type);
    return FaultyMisfitKeys(keys);
  };
  EXPECT_THAT(faults_of("l2"), ElementsAre());
  EXPECT_THAT(faults_of("gsot"), ElementsAre("tau", "tau_time_slope", "tau_offset_slope",
                                             "amplitude", "solver", "scaling"));
  EXPECT_EQ(faults_of("gsot-gather").back(), "lateral");
  EXPECT_THAT(faults_of("w2"), ElementsAre("shift", "normalization"));
  EXPECT_THAT(faults_of("w2-global"), ElementsAre("shift"));
  EXPECT_THAT(faults_of("kr"), ElementsAre("velocity", "bound", "iterations"));
}

TEST(MisfitKeys, DefaultsKeepWhatWasGivenAndLeaveWhatIsDerived) {
  v1::Misfit keys;
  keys.set_type("kr");
  keys.set_iterations(0);
  FillMisfitDefaults(keys);
  EXPECT_EQ(keys.ShortDebugString(), "type: \"kr\" iterations: 0");
}

TEST(MisfitKeys, TheTableAndTheMessageHaveTheSameKeys) {
  std::set<std::string> in_table{"type"};
  for (const MisfitRow& row : kMisfits) {
    for (const MisfitKey* key : row.keys()) in_table.emplace(key->name);
  }
  std::set<std::string> in_message;
  const google::protobuf::Descriptor& message = *v1::Misfit::descriptor();
  for (int field = 0; field < message.field_count(); ++field)
    in_message.emplace(message.field(field)->name());
  EXPECT_EQ(in_table, in_message);
}

}  // namespace
}  // namespace fwi
