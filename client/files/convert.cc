#include "client/files/convert.h"

#include <array>
#include <ostream>

#include "common/base/error.h"
#include "common/formats/geometry/geometry_table.h"
#include "common/formats/io/output_file.h"
#include "common/formats/io/words.h"
#include "common/formats/models/model_writer.h"
#include "common/formats/models/npy.h"
#include "common/formats/traces/segy_writer.h"
#include "common/formats/traces/trace_file.h"

namespace fwi {
namespace {

constexpr std::size_t kBytesPerWrite = 1 << 20;

// "h5", "segy", "su", "npy", "rsf", "raw" or "csv".
std::string OutputType(const std::filesystem::path& output) {
  std::string extension = InputFile::At(output).Extension();
  if (extension == "sgy" || extension == "seg") return "segy";
  if (extension == "hdf5") return "h5";
  if (extension == "f32" || extension == "bin") return "raw";
  for (const char* const type : {"h5", "segy", "su", "npy", "rsf", "raw", "csv"}) {
    if (extension == type) return extension;
  }
  throw InputError(
      "{}: the extension names no format. Use .sgy, .su, .npy or .csv for traces, and .h5, .sgy, "
      ".npy, .rsf or .f32 for a model.",
      output.string());
}

void TracesToNpy(const TraceFile& file, const std::filesystem::path& output) {
  const TraceLayout& layout = file.layout();
  OutputFile target(output);
  target.Append(NpyHeader(std::array<std::int64_t, 2>{layout.traces, layout.samples}));
  std::vector<float> block;
  file.ReadTraces(
      0, layout.traces,
      [&](std::int64_t trace, const TraceHeader& header, std::span<const float> samples) {
        block.insert(block.end(), samples.begin(), samples.end());
        if (header.dead) std::fill(block.end() - layout.samples, block.end(), 0);
        if (block.size() * sizeof(float) < kBytesPerWrite && trace + 1 < layout.traces) return;
        target.Append(block);
        block.clear();
      });
  target.Commit();
}

void HeadersToTable(const TraceFile& file, const std::filesystem::path& output) {
  OutputFile target(output);
  std::string block = "shot,sx,sy,sz,rx,ry,rz\n";
  file.ReadHeaders(0, file.layout().traces,
                   [&](std::int64_t trace, const TraceHeader& header, auto) {
                     block += std::to_string(header.record);
                     for (const Point& point : {header.source, header.receiver}) {
                       for (const double coordinate : point)
                         block += fmt::format(",{:.14g}", coordinate + 0.0);
                     }
                     block += '\n';
                     if (block.size() < kBytesPerWrite && trace + 1 < file.layout().traces) return;
                     target.Append(block);
                     block.clear();
                   });
  target.Commit();
}

void RewriteTraces(const TraceFile& file, const SurveyIndex& index, SegyWriterOptions options,
                   const std::filesystem::path& output) {
  if (index.format.has_geometry()) {
    options.bounds = index.geometry.Bounds();
    SegyWriter writer(output, options);
    for (int gather = 0; gather < std::ssize(index.geometry.gathers); ++gather) {
      const GatherEntry& entry = index.geometry.gathers[gather];
      writer.Write(ReadGather(index, gather), entry.record, entry.ordinals.Expand());
    }
    return writer.Commit();
  }
  file.ReadHeaders(0, options.traces, [&](std::int64_t, const TraceHeader& header, auto) {
    options.bounds.Extend(header.source);
    options.bounds.Extend(header.receiver);
    if (!file.layout().seismic_unix)
      options.bounds.Extend(Point{header.midpoint[0], header.midpoint[1], 0});
  });
  SegyWriter writer(output, options);
  file.ReadTraces(0, options.traces,
                  [&](std::int64_t trace, TraceHeader header, std::span<const float> samples) {
                    // Seismic Unix has other things in those bytes.
                    if (file.layout().seismic_unix) {
                      header.midpoint = {};
                      header.inline_number = header.crossline_number = 0;
                    }
                    writer.WriteTrace(trace, header, samples);
                  });
  writer.Commit();
}

std::string ConvertTraces(const InputFile& input, const std::filesystem::path& output,
                          const std::string& type, const FileOptions& options) {
  IndexOptions indexing = LenientIndexOptions(options);
  indexing.group_by = GroupBy::kSource;
  indexing.need_time = type == "segy" || type == "su";
  indexing.need_positions = type == "csv";
  if (type == "csv" && options.traces.has_geometry()) {
    throw InputError(
        "a .csv output is the geometry in the headers. Leave out the geometry setting.");
  }
  const SurveyIndex index = IndexSurvey({input}, indexing);
  const TraceFile file(input, options.traces);
  const std::string traces = Counted(index.geometry.traces, "trace");
  if (type == "csv") {
    HeadersToTable(file, output);
    return "the geometry of " + traces;
  }
  if (type == "npy") {
    TracesToNpy(file, output);
  } else {
    RewriteTraces(file, index,
                  {.time = index.time,
                   .traces = index.geometry.traces,
                   .title = "Converted from " + input.path.filename().string(),
                   .seismic_unix = type == "su"},
                  output);
  }
  return fmt::format("{} of {}", traces, Counted(index.time.samples, "sample"));
}

// An array of (traces, samples) and a table of geometry become SEG-Y.
std::string ArrayToTraces(const InputFile& input, const std::filesystem::path& output,
                          const std::string& type, const FileOptions& options) {
  const v1::TraceFormat& format = options.traces;
  CheckTraceFormat(format);
  if (!format.has_geometry() || !format.has_dt()) {
    throw InputError(
        "{}: to write an array as traces, give both --set geometry=FILE and --set dt=SECONDS.",
        input.name);
  }
  const Geometry geometry = ReadGeometryTable(InputFile::At(format.geometry()));
  const Field array = ReadModel(
      {.file = input, .options = options.model, .resolver = LocalFiles(), .need_spacing = false});
  const int samples = array.grid.shape[kZ];
  const std::int64_t traces = std::ssize(array.values) / samples;
  if (traces != geometry.traces) {
    throw InputError(
        "{}: holds {} of {} samples, but {} has {}.{}", input.name, Counted(traces, "trace"),
        samples, format.geometry(), Counted(geometry.traces, "row"),
        samples == geometry.traces ? " For an array of (samples, traces), add --set axes=zx." : "");
  }
  SegyWriter writer(output, {.time = {samples, format.dt(), format.delay()},
                             .traces = traces,
                             .bounds = geometry.Bounds(),
                             .title = "Converted from " + input.path.filename().string(),
                             .seismic_unix = type == "su"});
  for (const GatherEntry& entry : geometry.gathers) {
    const std::vector<std::int64_t> rows = entry.ordinals.Expand();
    Gather gather =
        Gather::Silent(entry.source, entry.receivers, {samples, format.dt(), format.delay()});
    for (int trace = 0; trace < gather.traces(); ++trace) {
      std::copy_n(&array.values[rows[trace] * samples], samples, gather.Trace(trace).begin());
    }
    writer.Write(gather, entry.record, rows);
  }
  writer.Commit();
  return fmt::format("{} of {}", Counted(traces, "trace"), Counted(samples, "sample"));
}

std::string ConvertModel(const InputFile& input, const std::filesystem::path& output,
                         const std::string& type, const FileOptions& options) {
  if (type == "csv" || type == "su") {
    throw InputError("{}: a model is written as .h5, .sgy, .npy, .rsf or .f32.", output.string());
  }
  const LoadedModel model =
      LoadModel(input, options, /*need_spacing=*/type != "npy" && type != "raw");
  const std::string& label = model.description.label;
  std::string name = model.description.type == "h5" ? label.substr(label.rfind('/') + 1) : "vp";
  if (model.parameter != Parameter::kOther) name = Name(model.parameter);
  WriteModel(model.field, output, ParseModelFormat(type), name,
             model.description.frame.value_or(v1::Frame()));

  std::string summary = "a model of " + Describe(model.field.grid);
  if (!model.description.has_spacing) summary.erase(summary.find(','));
  if (!model.objection.empty()) summary += "\nwarning: " + WithSettingHint(model.objection);
  return summary;
}

}  // namespace

void Convert(const std::filesystem::path& input, const std::filesystem::path& output,
             const FileOptions& options, std::ostream& out) try {
  const std::string type = OutputType(output);
  const InputFile file = InputFile::At(input);
  std::error_code absent;
  if (std::filesystem::equivalent(input, output, absent)) {
    throw InputError("{}: is the input. Write to another file.", output.string());
  }
  if (output.has_parent_path() && !std::filesystem::is_directory(output.parent_path(), absent)) {
    throw InputError("{}: there is no such directory.", output.parent_path().string());
  }
  const FileContent content = ContentOf(file, options);
  if (content == FileContent::kTable)
    throw InputError("{}: is text, not traces or a model.", file.name);

  const bool holds_headers = type == "segy" || type == "su";
  std::string summary;
  if (content == FileContent::kTraces && (holds_headers || type == "npy" || type == "csv")) {
    summary = ConvertTraces(file, output, type, options);
  } else if (holds_headers && (options.traces.has_geometry() || options.traces.has_dt())) {
    summary = ArrayToTraces(file, output, type, options);
  } else {
    summary = ConvertModel(file, output, type, options);
  }
  out << "Wrote " << output.string() << ": " << summary << '\n';
} catch (const InputError& error) {
  throw InputError(WithSettingHint(error.what()));
}

}  // namespace fwi
