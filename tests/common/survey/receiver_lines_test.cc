#include "common/survey/receiver_lines.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <set>

namespace fwi {
namespace {

using testing::ElementsAre;

struct Spread {
  std::vector<Point> receivers;
  std::vector<int> cables;
  std::vector<int> stations;

  void AddCable(int count, const std::function<Point(int)>& position) {
    const int cable = cables.empty() ? 0 : cables.back() + 1;
    for (int station = 0; station < count; ++station) {
      receivers.push_back(position(station));
      cables.push_back(cable);
      stations.push_back(station);
    }
  }

  void Shuffle(std::mt19937& random) {
    for (std::size_t i = 1; i < receivers.size(); ++i) {
      const std::size_t j = random() % (i + 1);
      std::swap(receivers[i], receivers[j]);
      std::swap(cables[i], cables[j]);
      std::swap(stations[i], stations[j]);
    }
  }

  /// Each line found is one whole cable, in order.
  void ExpectFound() const {
    const std::vector<ReceiverLine> lines = FindReceiverLines(receivers);
    ASSERT_EQ(lines.size(), std::set(cables.begin(), cables.end()).size());
    for (const ReceiverLine& line : lines) {
      ASSERT_EQ(line.size(), std::ranges::count(cables, cables[line.traces[0]]));
      for (int k = 1; k < line.size(); ++k) {
        ASSERT_EQ(cables[line.traces[k]], cables[line.traces[0]]);
        ASSERT_EQ(std::abs(stations[line.traces[k]] - stations[line.traces[k - 1]]), 1);
      }
    }
  }
};

TEST(ReceiverLines, AProfileIsOneLineMeasuredAlongTheGround) {
  const std::vector<Point> receivers{{100, 0, 0}, {97, 0, 4}, {92, 0, -8}, {-908, 0, -8}};
  const std::vector<ReceiverLine> lines = FindReceiverLines(receivers);
  ASSERT_EQ(lines.size(), 1);
  EXPECT_THAT(lines[0].traces, ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(lines[0].positions, ElementsAre(0, 5, 18, 1018));
  EXPECT_EQ(MedianSpacing(lines), 13);
}

TEST(ReceiverLines, NoneOneOrCoincidentReceiversHaveNoSpacing) {
  EXPECT_TRUE(FindReceiverLines({}).empty());
  for (const int count : {1, 3}) {
    const std::vector<ReceiverLine> lines = FindReceiverLines(std::vector<Point>(count, {5, 6, 7}));
    ASSERT_EQ(lines.size(), 1);
    EXPECT_EQ(lines[0].size(), count);
    EXPECT_EQ(MedianSpacing(lines), 0);
  }
}

TEST(ReceiverLines, ASquareGridFollowsTheOrderOfTheFile) {
  for (const int along : {kX, kY}) {
    Spread spread;
    for (int cable = 0; cable < 6; ++cable) {
      spread.AddCable(6, [&](int station) {
        Point point{50.0 * cable, 50.0 * cable, 0};
        point[along] = 50.0 * station;
        return point;
      });
    }
    spread.ExpectFound();
  }
}

TEST(ReceiverLines, FindsTheSidesOfABoxAndWells) {
  Spread spread;
  for (const double depth : {0.0, 2000.0}) {
    spread.AddCable(60, [&](int station) { return Point{20.0 * station, 0, depth}; });
  }
  spread.AddCable(20, [](int station) { return Point{-300, 0, 500 + 15.0 * station}; });
  spread.ExpectFound();
}

TEST(ReceiverLines, FindsShuffledCurvedCablesWithGapsAtAnyAzimuth) {
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return low + (high - low) * random() / 0x1p32;
  };
  for (int trial = 0; trial < 200; ++trial) {
    const double azimuth = between(0, 6.3);
    const double bend = between(-4e-5, 4e-5);
    Spread spread;
    for (int cable = 0; cable <= trial % 6; ++cable) {
      double along = between(0, 200);
      const int gap_at = static_cast<int>(between(10, 40));
      spread.AddCable(50, [&](int station) {
        along += between(25, 60) + (station == gap_at ? 300 : 0);
        const double across = 300 * cable + bend * along * along + between(-3, 3);
        return Point{5e5 + along * std::cos(azimuth) - across * std::sin(azimuth),
                     6e6 + along * std::sin(azimuth) + across * std::cos(azimuth), between(68, 72)};
      });
    }
    spread.Shuffle(random);
    SCOPED_TRACE(trial);
    spread.ExpectFound();
  }
}

}  // namespace
}  // namespace fwi
