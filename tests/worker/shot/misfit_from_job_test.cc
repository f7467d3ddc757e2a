#include "worker/shot/misfit_from_job.h"

#include <gtest/gtest.h>

#include "common/base/error.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {
namespace {

TEST(MisfitFromJob, EachTypeAloneGivesTheDefaultOptions) {
  EXPECT_EQ(MisfitFromJob({}), MisfitOptions{.type = "l2"});
  for (const char* const type : {"l2", "gsot", "gsot-gather", "w2", "w2-global", "kr"}) {
    v1::Misfit keys;
    keys.set_type(type);
    EXPECT_EQ(MisfitFromJob(keys), MisfitOptions{.type = type});
  }
}

TEST(MisfitFromJob, CarriesTheKeysOfTheTypeAndNoOthers) {
  v1::Misfit keys;
  keys.set_tau(0.3);
  keys.set_solver("auction");
  keys.set_lateral(200);
  keys.set_iterations(7);
  keys.set_type("gsot");
  EXPECT_EQ(MisfitFromJob(keys).values, (MisfitValues{{"tau", 0.3}, {"solver", "auction"}}));
  keys.set_type("kr");
  EXPECT_EQ(MisfitFromJob(keys).values, (MisfitValues{{"iterations", 7.0}}));
}

TEST(MisfitFromJob, RefusesATypeThatItDoesNotKnow) {
  v1::Misfit keys;
  keys.set_type("envelope");
  EXPECT_THROW(MisfitFromJob(keys), InputError);
}

}  // namespace
}  // namespace fwi
