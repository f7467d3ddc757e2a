#include "common/formats/geometry/geometry.h"

#include "common/formats/geometry/frame.h"
#include "fwi/v1/formats.pb.h"
#include "tests/common/formats/fixtures.h"
#include "tests/support/property.h"

namespace fwi {
namespace {

constexpr Grid kLine{{101, 1, 51}, {10, 1, 10}};
constexpr Grid kBlock{{101, 41, 51}, {10, 10, 10}, {500'000, 6'700'000, 0}};

Geometry OneShot(const Point& source, const std::vector<Point>& receivers) {
  GeometryBuilder builder(GroupBy::kSource, false);
  std::int64_t traces = 0;
  for (const Point& receiver : receivers) builder.Add(traces++, 1, source, receiver);
  return std::move(builder).Finish(traces);
}

v1::Frame FrameAt(double azimuth, const std::vector<double>& origin = {}) {
  v1::Frame frame;
  frame.set_azimuth(azimuth);
  frame.mutable_origin()->Add(origin.begin(), origin.end());
  return frame;
}

TEST(Ordinals, ComeBackAsTheyWentIn) {
  CheckProperty([] {
    OrdinalList list;
    std::vector<std::int64_t> expected;
    std::int64_t ordinal = -1;
    for (int run = AnyFrom(0, 6); run > 0; --run) {
      const int step = AnyFrom(1, 1 << AnyFrom(0, 20));
      for (int i = AnyFrom(1, 200); i > 0; --i) list.Append(expected.emplace_back(ordinal += step));
    }
    return list.Expand() == expected;
  });
}

TEST(Ordinals, TakeAFewBytesForARegularStrideAndRefuseDamage) {
  OrdinalList list;
  for (int i = 0; i < 100'000; ++i) list.Append(17 + 2048 * i);
  EXPECT_LE(list.Encode().size(), 8U);
  EXPECT_REFUSED(OrdinalList::Decode("\1\xff\xff\xff\x7f"), "damaged");
}

TEST(Frames, GiveTheExactBoxOfAnySpreadAtAnyAzimuth) {
  CheckProperty([] {
    std::vector<Point> receivers(AnyFrom(1, 80));
    for (Point& receiver : receivers) receiver = {1.0 * AnyFrom(0, 20), 1.0 * AnyFrom(0, 20), 5};
    const Frame frame(FrameAt(AnyFrom(0, 359), {3, 4}), kBlock);
    Box expected;
    for (const Point& receiver : receivers) expected.Extend(frame.ToModel(receiver));
    const Box box = frame.ReceiverBox(OneShot({}, receivers).gathers[0]);
    return box.Contains(expected, 1e-6) && expected.Contains(box, 1e-6);
  });
}

TEST(Frames, TurnAVolumeAboutItsOrigin) {
  const Frame north(FrameAt(0), kBlock);
  EXPECT_EQ(north.ToModel(Point{499'990, 6'700'200.25, 7}), (Point{500'200.25, 6'700'010, 7}));
  EXPECT_EQ(north.ToSurvey({500'200.25, 6'700'010, 7}), (Point{499'990, 6'700'200.25, 7}));
  EXPECT_EQ(Frame({}, kBlock).ToModel(Point{0.1, 0.2, 0.3}), (Point{0.1, 0.2, 0.3}));
}

TEST(Frames, ProjectALineAtAnyAzimuth) {
  const Point model =
      Frame(FrameAt(30, {5e5, 6e6}), kLine).ToModel(Point{5e5 + 100, 6e6 + 100 * std::sqrt(3), 9});
  EXPECT_NEAR(model[kX], 200, 1e-8);
  EXPECT_EQ(model[kY], 0);
  EXPECT_REFUSED(Frame(FrameAt(30), kLine), "frame.origin");
}

TEST(Placement, RefusesPositionsOutsideWithBothBoxesAndTheLikelyCause) {
  const auto check = [](const Point& source, const Point& receiver) {
    return CheckPlacement(OneShot(source, {receiver}), {}, kLine, "s.sgy");
  };
  EXPECT_TRUE(check({0, 77, 0}, {1000, 77, 500}).empty());
  EXPECT_REFUSED(check({500'000, 0, 5}, {500'900, 0, 5}), "s.sgy", "x 500000 to 500900 m",
                 "x 0 to 1000 m", "origin");
  EXPECT_REFUSED(check({0, 0, 5}, {3000, 0, 5}), "\"ft\"");
  EXPECT_REFUSED(check({0, 0, 5}, {90'000, 0, 5}), "coordinate_scalar = -100 ");
  EXPECT_REFUSED(check({0, 0, -20}, {900, 0, -50}), "elevation_is_depth");
}

TEST(Placement, NeverDropsAVaryingYInSilence) {
  const Geometry oblique = OneShot({1000, 2000, 5}, {{1300, 2400, 5}, {1600, 2800, 5}});
  EXPECT_REFUSED(CheckPlacement(oblique, {}, kLine, "s"),
                 "azimuth = 36.8699, origin = [1000.00, 2000.00]");
  EXPECT_TRUE(CheckPlacement(oblique, FrameAt(36.8699, {1000, 2000}), kLine, "s").empty());

  const Geometry crooked = OneShot({0, 0, 5}, {{500, 30, 5}, {1000, 0, 5}});
  v1::Frame line = FrameAt(90, {0, 0});
  EXPECT_TRUE(Mentions(CheckPlacement(crooked, line, kLine, "s").at(0), {"30 m off"}));
  line.set_max_crossline(20);
  EXPECT_REFUSED(CheckPlacement(crooked, line, kLine, "s"), "max_crossline");
}

TEST(Placement, NamesStrayPositionsAndAdvisesFromTheRest) {
  for (const Point& stray : {Point{0, 0, 0}, Point{30'000, 400'000, 5}}) {
    GeometryBuilder builder(GroupBy::kSource, false);
    const auto at = [](double along) { return Point{3e5 + 0.6 * along, 4e6 + 0.8 * along, 5}; };
    std::int64_t traces = 0;
    for (int shot = 1; shot <= 3; ++shot) {
      builder.Add(traces++, shot, at(200 * shot), stray);
      for (int k = 0; k <= 10; ++k) builder.Add(traces++, shot, at(200 * shot), at(100 * k));
    }
    const Geometry geometry = std::move(builder).Finish(traces);
    const std::string named =
        fmt::format("({:g}, {:g}) m, a receiver of record 1 and of 2 more", stray[kX], stray[kY]);
    EXPECT_REFUSED(CheckPlacement(geometry, {}, kLine, "s"), named,
                   "azimuth = 36.8699, origin = [300000.00, 4000000.00]");
    EXPECT_REFUSED(CheckPlacement(geometry, FrameAt(36.8699, {3e5, 4e6}), kLine, "s"), named,
                   "lies within the model");
  }
}

TEST(Placement, ASpreadThatOverhangsTheModelHasNoStrays) {
  EXPECT_REFUSED(CheckPlacement(OneShot({0, 0, 5}, {{10, 0, 5}, {2500, 0, 5}}), {}, kLine, "s"),
                 "lie outside the model");
}

}  // namespace
}  // namespace fwi
