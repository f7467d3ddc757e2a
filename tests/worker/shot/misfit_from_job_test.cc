#include "worker/shot/misfit_from_job.h"

#include <gtest/gtest.h>

#include "common/base/error.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

TEST(MisfitFromJob, EachTypeAloneGivesTheDefaultOptions) {
  using enum MisfitType;
  EXPECT_EQ(MisfitFromJob({}), MisfitOptions{});
  for (const auto& [name, type] : {std::pair{"l2", kL2},
                                   {"gsot", kGsot},
                                   {"gsot-gather", kGsotGather},
                                   {"w2", kW2},
                                   {"w2-global", kW2Global},
                                   {"kr", kKr}}) {
    v1::Misfit keys;
    keys.set_type(name);
    EXPECT_EQ(MisfitFromJob(keys), MisfitOptions{.type = type}) << name;
  }
}

TEST(MisfitFromJob, CarriesEveryKey) {
  v1::Misfit keys;
  keys.set_type("gsot-gather");
  keys.set_tau(0.3);
  keys.set_tau_time_slope(0.1);
  keys.set_tau_offset_slope(1e-5);
  keys.set_amplitude("envelope");
  keys.set_solver("auction");
  keys.set_scaling("time");
  keys.set_lateral(200);
  keys.set_shift(2);
  keys.set_normalization("exp");
  keys.set_velocity(1800);
  keys.set_bound(400);
  keys.set_iterations(7);
  const MisfitOptions expected{
      MisfitType::kGsotGather,
      {0.3, 0.1, 1e-5, GsotAmplitude::kEnvelope, GsotSolver::kAuction, GsotScaling::kTime, 200},
      {2, W2Normalization::kExp},
      {1800, 400, 7}};
  EXPECT_EQ(MisfitFromJob(keys), expected);
}

TEST(MisfitFromJob, RefusesATypeThatItDoesNotKnow) {
  v1::Misfit keys;
  keys.set_type("envelope");
  EXPECT_THROW(MisfitFromJob(keys), InputError);
}

}  // namespace
}  // namespace fwi
