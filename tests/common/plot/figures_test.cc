#include <gmock/gmock.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/formats/models/model_writer.h"
#include "common/grid/lengths.h"
#include "common/report/field_figure.h"
#include "common/report/gather_figure.h"
#include "common/report/gather_line.h"
#include "common/report/history_figure.h"
#include "common/report/preview_figures.h"
#include "common/report/scales.h"
#include "common/report/wavelet_figure.h"
#include "fwi/v1/formats.pb.h"
#include "fwi/v1/user_service.pb.h"

namespace fwi {
namespace {

using testing::ElementsAre;

/// The digits of each value are its node.
Field NumberedVolume() {
  Field field{{.shape = {4, 3, 2}, .spacing = {100, 200, 50}, .origin = {1000, 0, 0}}};
  for (std::size_t index = 0; index < field.grid.size(); ++index) {
    const auto [x, y, z] = field.grid.Node(index);
    field.values.push_back(100 * x + 10 * y + z);
  }
  return field;
}

TEST(Slices, FromMemoryAndFromAFileCrossAtTheNearestNode) {
  const std::string path = testing::TempDir() + "slices" + std::to_string(getpid()) + ".h5";
  WriteModel(NumberedVolume(), path, ModelFormat::kHdf5);
  const SlicePosition position{1290, std::nullopt, -500};
  for (const Slices& slices : {CutSlices(NumberedVolume(), position),
                               ReadSlices(Hdf5Reader(InputFile::At(path)), "/vp", position)}) {
    ASSERT_EQ(slices.planes.size(), 3);
    EXPECT_THAT(slices.planes[0].values,
                ElementsAre(0, 10, 20, 100, 110, 120, 200, 210, 220, 300, 310, 320));
    EXPECT_THAT(slices.planes[1].values, ElementsAre(10, 11, 110, 111, 210, 211, 310, 311));
    EXPECT_THAT(slices.planes[2].values, ElementsAre(300, 301, 310, 311, 320, 321));
  }
  std::filesystem::remove(path);
}

TEST(FieldFigure, IsInKilometresWithDepthDownwards) {
  const Panel section = FieldFigure(CutSlices(NumberedVolume(), {}), {}, "vp").at(1);
  EXPECT_EQ(section.title, "vp, y\u00a0=\u00a00.2\u00a0km");
  EXPECT_EQ(section.x.label, "x (km)");
  EXPECT_DOUBLE_EQ(section.x.range.from, 0.95);
  EXPECT_DOUBLE_EQ(section.y.range.from, 0.075);
  EXPECT_DOUBLE_EQ(section.y.range.to, -0.025);
}

TEST(FieldFigure, ChoosesTheUnitsOfASmallModel) {
  for (const auto& [spacing, label, end] : {std::tuple{2e-4, "x (mm)", 0.7}, {2.0, "x (m)", 7.0}}) {
    const Field field{{{4, 1, 2}, {spacing, 1, spacing}}, std::vector<float>(8)};
    const Axis x = FieldFigure(CutSlices(field, {}), {}, "").at(0).x;
    EXPECT_EQ(x.label, label);
    EXPECT_NEAR(x.range.to, end, 1e-12);
  }
  const Panel gather =
      GatherPanel(Gather::Silent({}, {{0, 0, 0}, {0.008, 0, 0}}, {251, 4e-8, 0}), "", true);
  EXPECT_EQ(gather.x.label + ", " + gather.y.label, "x (mm), Time (µs)");
  EXPECT_NEAR(gather.y.range.from, 10, 1e-9);
  EXPECT_EQ(DescribeLength(0.008412), "8.41 mm");
  EXPECT_EQ(DescribeLength(16'980.4), "16980 m");
}

TEST(Slices, AreBlankAboveTheGroundInEveryPlane) {
  const std::string path = testing::TempDir() + "ground" + std::to_string(getpid()) + ".h5";
  // Of the nodes at z = 0, only those with x >= 2 and y >= 1 are in the air.
  const std::vector<float> ground{0, -5, 0, 0, 0, 0, 0, 20, 20, 0, 50, 50};
  WriteModel(NumberedVolume(), path, ModelFormat::kHdf5, "vp", {}, ground);
  const Slices slices = ReadSlices(Hdf5Reader(InputFile::At(path)), "/vp", {1290, 200, 0});
  const auto air = testing::IsNan();
  EXPECT_THAT(slices.planes[0].values,
              ElementsAre(0, 10, 20, 100, 110, 120, 200, air, air, 300, air, air));
  EXPECT_THAT(slices.planes[1].values, ElementsAre(10, 11, 110, 111, air, 211, air, 311));
  EXPECT_THAT(slices.planes[2].values, ElementsAre(300, 301, air, 311, air, 321));
  std::filesystem::remove(path);
}

TEST(PreviewGradient, TakesTheGroundFromAModelOnAnotherGrid) {
  const std::string stem = testing::TempDir() + "preview" + std::to_string(getpid());
  const Field model{{{5, 1, 5}, {10, 1, 10}}, std::vector<float>(25, 2000)};
  WriteModel(model, stem + "m", ModelFormat::kHdf5, "vp", {}, std::vector<float>{0, 5, 10, 20, 30});
  Hdf5Writer preview;
  preview.SetInteger("/", "iteration", 1);
  preview.Write("/gradient", std::vector<float>(9, 1), {3, 3});
  preview.SetNumbers("/gradient", "spacing", std::array{20.0, 20.0});
  preview.SetNumbers("/gradient", "origin", std::array{0.0, 0.0});
  preview.Save(stem);
  const auto air = testing::IsNan();
  EXPECT_THAT(PreviewGradient(Hdf5Reader(InputFile::At(stem)), {}, stem + "m").at(0).image->values,
              ElementsAre(1, 1, 1, air, 1, 1, air, air, 1));
  std::filesystem::remove(stem);
  std::filesystem::remove(stem + "m");
}

TEST(Scales, IgnoreASpikeUnlessItIsAllThereIs) {
  std::vector<float> values(100'000, 2000);
  values[7] = 9000;
  EXPECT_EQ(SequentialScale({values}, "").range.to, 9000);
  for (int i = 50'000; i < 100'000; ++i) values[i] = 2500;
  EXPECT_EQ(SequentialScale({values}, "").range.to, 2500);
  EXPECT_EQ(DivergingScale({values}, "").range.from, -2500);
}

TEST(ChooseLine, TakesTheCableNearestTheSource) {
  Gather gather{.source = {0, 640, 0}};
  for (int x = 19; x >= 0; --x) {
    for (int cable = 0; cable < 4; ++cable)
      gather.receivers.push_back({25.0 * x, 300.0 * cable, 70});
  }
  const GatherLine line = ChooseLine(gather);
  ASSERT_EQ(line.traces.size(), 20);
  for (int i = 0; i < 20; ++i) {
    EXPECT_EQ(gather.receivers[line.traces[i]], (Point{25.0 * i, 600, 70}));
    EXPECT_DOUBLE_EQ(line.positions[i], 0.025 * i);
  }
}

TEST(ChooseLine, FollowsAWellAndNumbersTracesWithoutPositions) {
  EXPECT_EQ(ChooseLine({.receivers = {{5, 0, 100}, {5, 0, 200}}}).label, "Depth (km)");
  EXPECT_THAT(ChooseLine({.receivers = {{}, {}, {}}}).positions, ElementsAre(1, 2, 3));
}

TEST(OverlayPanel, ShadesPositiveLobesWhateverTheAmplitudes) {
  Gather observed = Gather::Silent({}, {{0, 0, 0}, {100, 0, 0}}, {1000, 0.01, 0});
  Gather synthetic = observed;
  observed.Trace(1)[40] = 1e-20;
  synthetic.Trace(1)[60] = 1e20;
  const Panel panel = OverlayPanel(observed, synthetic, "");
  EXPECT_EQ(panel.image->values[1040], 1);
  const Series& wiggle = panel.series.at(1);
  EXPECT_EQ(wiggle.shade_right_of, 0.1);
  EXPECT_DOUBLE_EQ(wiggle.y[std::ranges::max_element(wiggle.x) - wiggle.x.begin()], 0.6);
  EXPECT_NEAR(panel.y.range.from, 0.62, 1e-9);
  EXPECT_NEAR(panel.y.range.to, 0.38, 1e-9);
}

TEST(GatherPanel, DrawsACoarseSineAsASine) {
  Gather gather = Gather::Silent({}, {{}}, {50, 0.02, 0});
  const auto sine = [](double time) { return std::sin(2 * std::numbers::pi * 11 * time); };
  for (int i = 0; i < 50; ++i) gather.samples[i] = sine(gather.time.At(i));
  const Image image = *GatherPanel(gather, "", false).image;
  ASSERT_EQ(image.rows, 197);
  // The kernel ripples by 2%. Straight lines would be 23% out.
  for (int row = 12; row < 185; ++row) EXPECT_NEAR(image.values[row], sine(0.005 * row), 0.03);
}

TEST(WaveletFigure, ShowsARickerPeakingAtItsFrequency) {
  Signal ricker{{200, 0.004, -0.4}};
  for (int i = 0; i < 200; ++i) {
    const double phase = std::pow(std::numbers::pi * 7 * ricker.time.At(i), 2);
    ricker.values.push_back((1 - 2 * phase) * std::exp(-phase));
  }
  const Series spectrum = WaveletFigure(ricker, "").at(1).series.at(0);
  EXPECT_NEAR(spectrum.x[std::ranges::max_element(spectrum.y) - spectrum.y.begin()], 7, 0.1);
}

TEST(MisfitPanel, BreaksAtBatchesAndStartsEachStageAtOne) {
  v1::History history;
  for (const auto& [iteration, stage, batch, misfit] :
       {std::array{0, 1, 1, 8}, {1, 1, 1, 4}, {1, 1, 2, 6}, {2, 1, 2, 2}, {2, 2, 3, 500}}) {
    v1::HistoryRow& row = *history.add_rows();
    row.set_iteration(iteration);
    row.set_stage(stage);
    row.set_batch(batch);
    row.set_misfit(misfit);
  }
  const Panel panel = MisfitPanel(history);
  const auto gap = testing::IsNan();
  EXPECT_THAT(panel.series.at(0).y, ElementsAre(1, 0.5, gap, 0.75, 0.25, gap, 1));
  EXPECT_EQ(panel.dividers.at(1).x, 2);
  ASSERT_EQ(panel.bands.size(), 1);
  EXPECT_EQ(panel.bands[0].from, 1);
  EXPECT_EQ(panel.bands[0].to, 2);
}

}  // namespace
}  // namespace fwi
