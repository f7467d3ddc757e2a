#include "server/array/workspace.h"

#include <gmock/gmock.h>
#include <sys/resource.h>

#include <cmath>
#include <csignal>
#include <system_error>

#include "tests/support/random_values.h"
#include "tests/support/scratch_folder.h"

namespace fwi {
namespace {

/// Enough for three threads, and no whole number of pieces.
constexpr std::size_t kLongArray = 9 * Workspace::kPieceSize + 77;

TEST(Workspace, GivesThePlainAnswersWhereverTheArraysAreAndOnAnyThreads) {
  const ScratchFolder scratch;
  const std::vector<float> a = RandomValues(kLongArray, 1);
  std::vector<float> b = RandomValues(kLongArray, 2);
  b.back() = -3;
  const double dot = Workspace().Dot(a, b);
  EXPECT_NEAR(dot, Inner(a, b), 1e-9);
  for (const Workspace& workspace :
       {Workspace{2}, Workspace{1, scratch.path()}, Workspace{3, scratch.path()}}) {
    const PagedArray first = workspace.Keep(a);
    const PagedArray second = workspace.Keep(b);
    EXPECT_EQ(first.file() != nullptr, !workspace.scratch.empty());
    EXPECT_EQ(workspace.Dot(first, second), dot);
    EXPECT_EQ(workspace.LargestMagnitude(second), 3);
    const std::vector<float> difference = workspace.Difference(first, second).Copy();
    std::vector<float> sum = a;
    workspace.AddMultiple(0.3, second, sum);
    for (std::size_t i = 0; i < kLongArray; ++i) {
      ASSERT_EQ(difference[i], a[i] - b[i]);
      ASSERT_EQ(sum[i], static_cast<float>(a[i] + 0.3 * b[i]));
    }
  }
  b[5] = NAN;
  EXPECT_TRUE(std::isnan(Workspace().LargestMagnitude(b)));
}

TEST(Workspace, AFileGoesWithTheLastCopyOfItsArray) {
  const ScratchFolder scratch;
  const Workspace workspace{.scratch = scratch.path(), .smallest_on_disk = 3};
  const PagedArray small = workspace.Keep({1, 2});
  PagedArray large = workspace.Keep({1, 2, 3});
  PagedArray copy = large;
  large = {};
  EXPECT_EQ(scratch.Files(), 1);
  EXPECT_THAT(copy.Copy(), testing::ElementsAre(1, 2, 3));
  copy = {};
  EXPECT_EQ(scratch.Files(), 0);
}

TEST(Workspace, AFileThatWasCutShortIsAnErrorOnWhicheverThreadReadsIt) {
  const ScratchFolder scratch;
  const Workspace workspace{3, scratch.path()};
  const PagedArray array = workspace.Keep(RandomValues(kLongArray, 1));
  std::filesystem::resize_file(array.file()->path(), sizeof(float) * (kLongArray - 1));
  EXPECT_THAT([&] { workspace.Dot(array, array); },
              testing::ThrowsMessage<std::system_error>(testing::HasSubstr("cut short")));
}

TEST(Workspace, ADiskThatTakesNoMoreIsAnErrorAndLeavesNoFile) {
  const ScratchFolder scratch;
  const PagedArray array = Share(RandomValues(kLongArray, 1));
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
  const rlimit small{sizeof(float) * kLongArray / 2, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &small), 0);
  EXPECT_THROW((Workspace{3, scratch.path()}.Difference(array, array)), std::system_error);
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(scratch.Files(), 0);
}

}  // namespace
}  // namespace fwi
