#include "client/files/convert.h"

#include <array>
#include <cmath>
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

// What becomes of the trace weighting factors.
enum class Weighting { kApply, kIgnore, kKeep };

Weighting ChooseWeighting(const FileOptions& options, const SurveyIndex& index) {
  if (options.weighting.empty())
    return index.weighting_varies ? Weighting::kApply : Weighting::kKeep;
  return static_cast<Weighting>(Choose("--weighting", options.weighting, {"apply", "ignore"}));
}

// Visits every trace, with the weighting factor that is left to apply in its header.
void ReadWeighted(const TraceFile& file, Weighting weighting, const TraceFile::Visitor& visit) {
  std::vector<float> scaled;
  file.ReadTraces(0, file.layout().traces,
                  [&](std::int64_t trace, TraceHeader header, std::span<const float> samples) {
                    if (weighting == Weighting::kApply && header.has_weighting()) {
                      scaled.assign(samples.begin(), samples.end());
                      for (float& sample : scaled) sample = std::ldexp(sample, -header.weighting);
                      samples = scaled;
                    }
                    if (weighting != Weighting::kKeep) header.weighting = 0;
                    visit(trace, header, samples);
                  });
}

void TracesToNpy(const TraceFile& file, Weighting weighting, const std::filesystem::path& output) {
  const TraceLayout& layout = file.layout();
  OutputFile target(output);
  target.Append(NpyHeader(std::array<std::int64_t, 2>{layout.traces, layout.samples}));
  std::vector<float> block;
  ReadWeighted(file, weighting,
               [&](std::int64_t trace, const TraceHeader& header, std::span<const float> samples) {
                 block.insert(block.end(), samples.begin(), samples.end());
                 if (header.dead() || header.kind == TraceKind::kAuxiliary)
                   std::fill(block.end() - layout.samples, block.end(), 0);
                 if (block.size() * sizeof(float) < kBytesPerWrite && trace + 1 < layout.traces)
                   return;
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

std::string WarningLines(const std::filesystem::path& output,
                         const std::vector<std::string>& warnings) {
  std::string lines;
  for (const std::string& warning : warnings)
    lines += fmt::format("\nwarning: {}: {}", output.string(), warning);
  return lines;
}

SegyWriterOptions WriterOptions(const InputFile& input, const std::string& type,
                                const FileOptions& options) {
  SegyWriterOptions writing{.title = "Converted from " + input.path.filename().string(),
                            .seismic_unix = type == "su"};
  if (!options.su_byte_order.empty())
    writing.seismic_unix_order = ParseByteOrder(options.su_byte_order);
  return writing;
}

// What a geometry table says of one trace.
struct TableRow {
  std::int64_t record = 0;
  int channel = 0;
  Point source{};
  Point receiver{};
};

std::vector<TableRow> ReadTableRows(const std::string& table) {
  const Geometry geometry = ReadGeometryTable(InputFile::At(table));
  std::vector<TableRow> rows(geometry.traces);
  for (const GatherEntry& gather : geometry.gathers) {
    int trace = 0;
    for (const std::int64_t row : gather.ordinals.Expand()) {
      rows[row] = {gather.record, trace + 1, gather.source, gather.receivers[trace]};
      ++trace;
    }
  }
  return rows;
}

// Keeps every trace, of whatever kind, with its code. Returns warnings.
std::string RewriteTraces(const TraceFile& file, const SurveyIndex& index, Weighting weighting,
                          SegyWriterOptions options, const std::filesystem::path& output) {
  const std::vector<TableRow> rows = index.format.has_geometry()
                                         ? ReadTableRows(index.format.geometry())
                                         : std::vector<TableRow>();
  const auto rewritten = [&](std::int64_t trace, TraceHeader header) {
    // Seismic Unix has other things in those bytes.
    if (file.layout().seismic_unix) {
      header.midpoint = {};
      header.inline_number = header.crossline_number = 0;
    }
    if (rows.empty()) return header;
    const TableRow& row = rows.at(trace);
    return TraceHeader{.record = row.record,
                       .channel = row.channel,
                       .source = row.source,
                       .receiver = row.receiver,
                       .midpoint = {(row.source[kX] + row.receiver[kX]) / 2,
                                    (row.source[kY] + row.receiver[kY]) / 2},
                       .code = header.code,
                       .weighting = header.weighting};
  };
  options.time = index.time;
  options.traces = file.layout().traces;
  if (index.census.auxiliary() > 0) options.record_counts = file.layout().record_counts;
  file.ReadHeaders(0, options.traces, [&](std::int64_t trace, const TraceHeader& stored, auto) {
    const TraceHeader header = rewritten(trace, stored);
    options.bounds.Extend(header.source);
    options.bounds.Extend(header.receiver);
    options.bounds.Extend(Point{header.midpoint[0], header.midpoint[1], 0});
  });
  SegyWriter writer(output, options);
  ReadWeighted(file, weighting,
               [&](std::int64_t trace, const TraceHeader& header, std::span<const float> samples) {
                 writer.WriteTrace(trace, rewritten(trace, header), samples);
               });
  writer.Commit();
  return WarningLines(output, SegyWarnings(options));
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
  if (!options.component.empty()) {
    throw InputError("{}: convert keeps every trace and its code. Leave out --component.",
                     input.name);
  }
  const SurveyIndex index = IndexSurvey({input}, indexing);
  const TraceFile file(input, options.traces);
  const std::string traces = Counted(index.geometry.traces, "trace");
  if (type == "csv") {
    HeadersToTable(file, output);
    return "the geometry of " + traces;
  }
  const Weighting weighting = ChooseWeighting(options, index);
  std::string summary =
      fmt::format("{} of {}{}", traces, Counted(index.time.samples, "sample"),
                  weighting == Weighting::kApply ? ", with their weighting factors applied" : "");
  if (type == "npy") {
    TracesToNpy(file, weighting, output);
    return summary;
  }
  return summary +
         RewriteTraces(file, index, weighting, WriterOptions(input, type, options), output);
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
  SegyWriterOptions writing = WriterOptions(input, type, options);
  writing.time = {samples, format.dt(), format.delay()};
  writing.traces = traces;
  writing.bounds = geometry.Bounds();
  if (!options.component.empty()) writing.component = LenientIndexOptions(options).component;
  SegyWriter writer(output, writing);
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
  return fmt::format("{} of {}{}", Counted(traces, "trace"), Counted(samples, "sample"),
                     WarningLines(output, SegyWarnings(writing)));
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
  const ModelFormat format = ParseModelFormat(type);
  const v1::Frame frame = model.description.frame.value_or(v1::Frame());
  WriteModel(model.field, output, format, name, frame, ReadStoredGround(input, model.field.grid));

  std::string summary = "a model of " + Describe(model.field.grid);
  if (!model.description.has_spacing) summary.erase(summary.find(','));
  if (!model.objection.empty()) summary += "\nwarning: " + WithSettingHint(model.objection);
  return summary + WarningLines(output, ModelWarnings(model.field.grid, format, frame));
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
  if (!options.su_byte_order.empty() && type != "su") {
    throw InputError(
        "--byte-order applies only to a .su output. For the input, give --set byte_order=ORDER.");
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
