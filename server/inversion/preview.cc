#include "server/inversion/preview.h"

#include <algorithm>

#include "common/evaluation/messages.h"
#include "common/formats/hdf5/hdf5_file.h"

namespace fwi {
namespace {

constexpr int kPreviewVersion = 1;
/// More than a picture of three slices can show.
constexpr std::size_t kMostPreviewNodes = 1 << 20;

/// Every so many nodes of the first block of `values`.
Field Thinned(const Grid& grid, const PagedArray& values) {
  // An axis keeps two nodes at least, so that a 3D grid stays one.
  std::array<int, 3> stride{1, 1, 1};
  Field thin{grid};
  for (int wanted = 2; thin.grid.size() > kMostPreviewNodes; ++wanted) {
    for (const int axis : grid.axes()) {
      stride[axis] = std::min(wanted, grid.shape[axis] - 1);
      thin.grid.shape[axis] = 1 + (grid.shape[axis] - 1) / stride[axis];
      thin.grid.spacing[axis] = grid.spacing[axis] * stride[axis];
    }
  }
  thin.values.reserve(thin.grid.size());
  ArrayReader reader(values);
  for (int x = 0; x < grid.shape[kX]; x += stride[kX]) {
    const std::span<const float> plane = reader.Read(grid.Index(x, 0, 0), grid.Index(1, 0, 0));
    for (int y = 0; y < grid.shape[kY]; y += stride[kY]) {
      for (int z = 0; z < grid.shape[kZ]; z += stride[kZ])
        thin.values.push_back(plane[grid.Index(0, y, z)]);
    }
  }
  return thin;
}

void WritePoints(Hdf5Writer& file, const std::string& name, const std::vector<Point>& points,
                 const Frame& frame) {
  std::vector<double> flat;
  for (const Point& point : points)
    std::ranges::copy(frame.ToModel(point), std::back_inserter(flat));
  file.Write(name, flat, {std::ssize(points), 3});
}

void SetTimeAxis(Hdf5Writer& file, const std::string& name, const TimeAxis& time) {
  file.SetNumbers(name, "dt", std::array{time.dt});
  file.SetNumbers(name, "start", std::array{time.start});
}

void WriteGradientField(Hdf5Writer& file, const Field& gradient) {
  std::vector<std::int64_t> shape;
  std::vector<double> spacing;
  std::vector<double> origin;
  for (const int axis : gradient.grid.axes()) {
    shape.push_back(gradient.grid.shape[axis]);
    spacing.push_back(gradient.grid.spacing[axis]);
    origin.push_back(gradient.grid.origin[axis]);
  }
  file.Write("/gradient", gradient.values, shape);
  file.SetNumbers("/gradient", "spacing", spacing);
  file.SetNumbers("/gradient", "origin", origin);
}

}  // namespace

void WritePreview(const JobPlan& plan, const StagePlan& stage, const v1::InversionState& state,
                  const std::map<int, v1::ShotOutput>& outputs, const PagedArray& gradient,
                  const std::filesystem::path& results) {
  Hdf5Writer file;
  file.SetInteger("/", "version", kPreviewVersion);
  file.SetInteger("/", "iteration", state.iteration());
  file.SetInteger("/", "stage", state.stage() + 1);
  WriteGradientField(file, Thinned(stage.waves.grid, gradient));
  std::vector<Point> sources;
  sources.reserve(plan.shots());
  for (const GatherEntry& gather : plan.survey.geometry.gathers) sources.push_back(gather.source);
  WritePoints(file, "/sources", sources, plan.frame);
  WritePoints(file, "/receivers", plan.receiver_sample, plan.frame);
  file.Write("/batch", std::vector<double>(state.shots().begin(), state.shots().end()));
  if (!plan.job.source().estimate()) {
    file.Write("/wavelet", stage.wavelet.values);
    SetTimeAxis(file, "/wavelet", stage.wavelet.time);
  }

  for (const auto& [shot, output] : outputs) {
    if (!output.has_observed()) continue;
    for (const auto& [name, message] :
         {std::pair{"/observed", &output.observed()}, {"/synthetic", &output.traces()}}) {
      const Gather gather = FromMessage(*message);
      file.Write(name, gather.samples, {gather.traces(), gather.time.samples});
      SetTimeAxis(file, name, gather.time);
      file.SetInteger(name, "shot", plan.survey.geometry.gathers[shot].record);
    }
    const Gather line = FromMessage(output.observed());
    WritePoints(file, "/line", line.receivers, plan.frame);
    file.Write("/line_source", plan.frame.ToModel(line.source));
  }
  file.Save(results / "preview.h5");
}

}  // namespace fwi
