#include "client/plot/plot.h"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "common/base/error.h"
#include "common/formats/io/output_file.h"
#include "common/formats/text/wavelet_table.h"
#include "common/plot/ticks.h"
#include "common/report/field_figure.h"
#include "common/report/gather_figure.h"
#include "common/report/scales.h"
#include "common/report/wavelet_figure.h"

namespace fwi {
namespace {

constexpr int kMostFiles = 12;

std::vector<double> FlagNumbers(const char* flag, const std::string& text,
                                const std::string& form) {
  std::string spaced = text;
  std::ranges::replace(spaced, ',', ' ');
  std::istringstream words(spaced);
  std::vector<double> numbers(std::ranges::count(form, ',') + 1);
  for (double& number : numbers) words >> number;
  std::string surplus;
  if (!words || words >> surplus) throw InputError("{} takes {}, not \"{}\".", flag, form, text);
  return numbers;
}

void RefuseFlag(bool given, const char* flag, const char* applies_to) {
  if (given) throw InputError("{} applies only to {}. Leave it out.", flag, applies_to);
}

const char* UnitOf(Parameter parameter) {
  switch (parameter) {
    case Parameter::kVp:
      return "m/s";
    case Parameter::kRho:
      return "kg/m³";
    case Parameter::kDepth:
      return "m";
    default:
      return "";
  }
}

/// Turns the files of one command into a figure.
class Plotter {
 public:
  Plotter(const std::vector<std::string>& files, const FileOptions& reading,
          const PlotOptions& options)
      : files_(files), reading_(reading), options_(options) {}

  Figure Draw() {
    if (files_.size() > kMostFiles)
      throw InputError("Plot at most {} files at a time.", kMostFiles);
    if (options_.titles.size() > files_.size()) throw InputError("Give one --title for each file.");
    const FileContent content = ContentOf(File(0), reading_);
    for (const std::string& file : files_) {
      if (ContentOf(InputFile::At(file), reading_) == content) continue;
      throw InputError(
          "{} and {} are not both models, both traces or both wavelets. Plot them "
          "apart, or add --model if they are models.",
          files_[0], file);
    }
    const bool models = content == FileContent::kModel;
    const bool traces = content == FileContent::kTraces;
    RefuseFlag(!models && !options_.at.empty(), "--at", "3D models");
    RefuseFlag(!models && !options_.minus.empty(), "--minus", "models");
    RefuseFlag(!traces && options_.shot, "--shot", "traces");
    RefuseFlag(!traces && options_.balance, "--balance", "traces");
    RefuseFlag(options_.true_amplitude && (!traces || files_.size() > 1 || options_.balance),
               "--true-amplitude", "one file of traces, without --balance");
    RefuseFlag(!models && !traces && !options_.range.empty(), "--range", "models and traces");
    Figure figure = models ? Models() : traces ? Figure{Traces()} : Wavelets();
    if (options_.range.empty()) return figure;

    const std::vector<double> ends = FlagNumbers("--range", options_.range, "LOW,HIGH");
    if (ends[0] >= ends[1]) throw InputError("--range takes the lower value first.");
    for (Panel& panel : figure) {
      ColourScale& scale = panel.image->scale;
      scale.range = Drawable({ends[0], ends[1]});
      if (ends[0] != -ends[1]) scale.map = &ColourMap::Sequential();  // White must mean zero.
    }
    return figure;
  }

  std::vector<std::string> warnings;

 private:
  InputFile File(std::size_t index) const { return InputFile::At(files_[index]); }

  std::string Title(std::size_t index, const std::string& otherwise) const {
    return index < options_.titles.size() ? options_.titles[index] : otherwise;
  }

  /// The folder tells apart files of the same name.
  std::string ShortName(const std::filesystem::path& path) const {
    const auto namesakes = std::ranges::count_if(files_, [&](const std::filesystem::path& other) {
      return other != path && other.filename() == path.filename();
    });
    return namesakes > 0 ? path.parent_path().filename() / path.filename() : path.filename();
  }

  struct SlicedModel {
    Slices slices;
    std::string unit;
    bool has_spacing = true;
  };

  SlicePosition Position(const std::string& file, const Grid& grid) const {
    if (options_.at.empty()) return {};
    RefuseFlag(grid.dimensions() == 2, "--at", "3D models");
    const std::vector<double> at = FlagNumbers("--at", options_.at, "X,Y,Z");
    Box point;
    point.Extend(Point{at[kX], at[kY], at[kZ]});
    if (!grid.Bounds().Contains(point, std::ranges::min(grid.spacing) / 2)) {
      throw InputError("--at {} lies outside {}, which spans {}.", options_.at, file,
                       Describe(grid.Bounds(), 3));
    }
    return {at[kX], at[kY], at[kZ]};
  }

  SlicedModel ReadSliced(const std::string& file) {
    const LoadedModel model = LoadModel(InputFile::At(file), reading_, /*need_spacing=*/false);
    const bool sound = model.objection.empty();
    if (!sound && model.parameter != Parameter::kOther) warnings.push_back(model.objection);
    // Values that nothing names have passed as velocities.
    const bool guessed = sound && model.parameter == Parameter::kOther &&
                         reading_.parameter.empty() && std::ranges::min(model.field.values) > 0;
    if (guessed) warnings.push_back(file + " is taken as vp. If it is not, add --parameter.");
    if (!model.description.has_spacing)
      warnings.push_back(file +
                         " gives no spacing, so the axes count nodes. Add --spacing METRES.");
    Slices slices = CutSlices(model.field, Position(file, model.field.grid));
    BlankAir(slices, ReadStoredGround(InputFile::At(file), model.field.grid));
    return {std::move(slices), sound ? UnitOf(guessed ? Parameter::kVp : model.parameter) : "",
            model.description.has_spacing};
  }

  Figure Models() {
    std::vector<SlicedModel> models;
    models.reserve(files_.size());
    for (const std::string& file : files_) models.push_back(ReadSliced(file));
    if (!options_.minus.empty()) Subtract(ReadSliced(options_.minus).slices, models);

    Figure figure;
    for (std::size_t i = 0; i < models.size(); ++i) {
      const std::string name =
          ShortName(files_[i]) + (options_.minus.empty() ? "" : " − " + ShortName(options_.minus));
      const Figure panels = FieldFigure(models[i].slices, SharedScale(models, models[i].unit),
                                        Title(i, name), models[i].has_spacing);
      figure.insert(figure.end(), panels.begin(), panels.end());
    }
    return figure;
  }

  void Subtract(const Slices& subtracted, std::vector<SlicedModel>& models) const {
    for (std::size_t i = 0; i < models.size(); ++i) {
      const Grid& grid = models[i].slices.grid;
      if (grid != subtracted.grid) {
        throw InputError("--minus needs one grid, but {} has {} over {}, and {} has {} over {}.",
                         files_[i], Describe(grid), Describe(grid.Bounds(), grid.dimensions()),
                         options_.minus, Describe(subtracted.grid),
                         Describe(subtracted.grid.Bounds(), subtracted.grid.dimensions()));
      }
      models[i].slices = Difference(models[i].slices, subtracted);
    }
  }

  /// Of all the models that have this unit.
  ColourScale SharedScale(const std::vector<SlicedModel>& models, const std::string& unit) const {
    std::vector<const Slices*> alike;
    for (const SlicedModel& model : models) {
      if (model.unit == unit) alike.push_back(&model.slices);
    }
    const ColourScale scale = SequentialScale(ValuesOf(alike), unit);
    const bool signed_values =
        !options_.minus.empty() || (scale.range.from < 0 && scale.range.to >= 0);
    return signed_values ? DivergingScale(ValuesOf(alike), unit) : scale;
  }

  /// Sets `record` if it is absent.
  Gather ReadShot(std::size_t file, std::optional<std::int64_t>& record) {
    const SurveyIndex index = IndexSurvey({File(file)}, LenientIndexOptions(reading_));
    for (const std::string& warning : index.warnings) warnings.push_back(WithSettingHint(warning));
    const std::vector<GatherEntry>& gathers = index.geometry.gathers;
    if (gathers.empty()) throw InputError("{}: has no live traces.", files_[file]);
    auto chosen = gathers.begin() + std::ssize(gathers) / 2;
    if (record && chosen->record != *record)
      chosen = std::ranges::find(gathers, *record, &GatherEntry::record);
    if (chosen == gathers.end()) {
      const auto [least, most] = std::ranges::minmax_element(gathers, {}, &GatherEntry::record);
      throw InputError("{}: has no shot {}. Its numbers lie from {} to {}; choose one with --shot.",
                       files_[file], *record, least->record, most->record);
    }
    record = chosen->record;
    return ReadGather(index, static_cast<int>(chosen - gathers.begin()));
  }

  Panel Traces() {
    if (files_.size() > 2)
      throw InputError("Give one file of traces, or two: the observed and the synthetic.");
    std::optional<std::int64_t> record = options_.shot;
    const Gather first = ReadShot(0, record);
    const std::string title =
        Title(0, fmt::format("{}, {} {}", ShortName(files_[0]),
                             reading_.by_receiver ? "receiver" : "shot", *record));
    const bool balance = options_.balance || (!options_.true_amplitude && options_.range.empty());
    if (files_.size() == 1) return GatherPanel(first, title, balance);
    const Gather second = ReadShot(1, record);
    const auto near = [](const Point& a, const Point& b) {
      return std::hypot(HorizontalDistance(a, b), a[kZ] - b[kZ]) <= 1;
    };
    if (!std::ranges::equal(first.receivers, second.receivers, near)) {
      throw InputError(
          "Shot {} has {} traces in {} and {} in {}. To overlay them, they must have "
          "the same receivers in the same order.",
          *record, first.traces(), files_[0], second.traces(), files_[1]);
    }
    Panel panel = OverlayPanel(first, second, title);
    panel.series.front().label = Title(1, ShortName(files_[1]));
    return panel;
  }

  Figure Wavelets() const {
    Figure figure;
    for (std::size_t i = 0; i < files_.size(); ++i) {
      try {
        const Figure panels = WaveletFigure(ReadWavelet(File(i)), Title(i, ShortName(files_[i])));
        figure.insert(figure.end(), panels.begin(), panels.end());
      } catch (const InputError& error) {
        throw InputError("{}\nThe only text that can be plotted is a wavelet.", error.what());
      }
    }
    return figure;
  }

  const std::vector<std::string>& files_;
  const FileOptions& reading_;
  const PlotOptions& options_;
};

/// In points: enough for up to three panels in a row, or for one long section.
int NaturalWidth(const Figure& figure) {
  const Panel& first = figure.front();
  const auto length = [](const Axis& axis) { return std::abs(axis.range.to - axis.range.from); };
  const bool elongated = first.true_scale && length(first.x) > 2 * length(first.y);
  if (figure.size() == 1) return elongated ? 960 : first.true_scale ? 540 : 660;
  return figure.size() == 2 || figure.size() == 4 ? 900 : 1200;
}

}  // namespace

std::vector<std::string> Plot(const std::vector<std::string>& files, const FileOptions& reading,
                              const PlotOptions& options, const std::filesystem::path& output) try {
  constexpr int kMostPixels = 6000;
  std::error_code absent;
  if (InputFile::At(output).Extension() != "png" || std::filesystem::is_directory(output, absent))
    throw InputError("{}: give -o the name of a file that ends in .png.", output.string());
  if (output.has_parent_path() && !std::filesystem::is_directory(output.parent_path(), absent))
    throw InputError("{}: there is no such directory.", output.parent_path().string());
  if (options.width > kMostPixels) throw InputError("--width takes at most {}.", kMostPixels);

  Plotter plotter(files, reading, options);
  const Figure figure = plotter.Draw();
  const int points = std::min(NaturalWidth(figure), options.width.value_or(kMostPixels));
  OutputFile file(output);
  file.Append(RenderPng(figure, {points, 1.0 * options.width.value_or(2 * points) / points}));
  file.Commit();
  return plotter.warnings;
} catch (const InputError& error) {
  throw InputError(WithSettingHint(error.what()));
}

}  // namespace fwi
