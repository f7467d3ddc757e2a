#include <google/protobuf/text_format.h>

#include <algorithm>
#include <sstream>

#include "client/commands/commands.h"
#include "client/commands/terminal.h"
#include "client/files/convert.h"
#include "client/files/inspect.h"
#include "client/init/init.h"
#include "client/plot/plot.h"
#include "common/base/error.h"
#include "common/rpc/library_logs.h"

namespace fwi {
namespace {

struct FileFlags {
  std::vector<std::string> files;
  std::string input;
  std::string output;
  std::string shape;
  std::string spacing;
  std::string origin;
  std::vector<std::string> settings;
  FileOptions options;
  PlotOptions plot;
  InitOptions init;
  bool json = false;
};

/// False when the message has no such key. A list is written "851,176" or "[851, 176]".
bool SetFormatKey(google::protobuf::Message& keys, const std::string& key,
                  const std::string& value) {
  using google::protobuf::FieldDescriptor;
  const FieldDescriptor* field = keys.GetDescriptor()->FindFieldByName(key);
  if (field == nullptr) return false;
  if (field->cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
    const bool quoted = value.size() > 1 && value.front() == '"' && value.back() == '"';
    keys.GetReflection()->SetString(&keys, field,
                                    quoted ? value.substr(1, value.size() - 2) : value);
    return true;
  }
  std::string spaced = value;
  std::ranges::replace_if(
      spaced, [](char c) { return std::string_view("[],x").find(c) != std::string::npos; }, ' ');
  keys.GetReflection()->ClearField(&keys, field);
  RouteLibraryLogs();  // The parser would print its own complaints.
  std::istringstream words(spaced);
  int count = 0;
  bool valid = true;
  for (std::string word; words >> word; ++count) {
    valid &= google::protobuf::TextFormat::ParseFieldValueFromString(word, field, &keys);
  }
  if (!valid || count == 0 || (count > 1 && !field->is_repeated())) {
    const char* kind = field->cpp_type() == FieldDescriptor::CPPTYPE_BOOL     ? "true or false"
                       : field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE ? "a number"
                                                                              : "a whole number";
    throw InputError("{} takes {}{}, not \"{}\".", key, kind,
                     field->is_repeated() ? " for each axis, with commas between" : "", value);
  }
  return true;
}

FileOptions ReadingOptions(const FileFlags& flags, ProgressBar& bar) {
  FileOptions options = flags.options;
  options.progress = [&bar](std::int64_t done, std::int64_t total) {
    bar.Show(total > 0 ? 1.0 * done / total : 0);
  };
  if (!flags.shape.empty()) SetFormatKey(options.model, "shape", flags.shape);
  if (!flags.spacing.empty()) SetFormatKey(options.model, "spacing", flags.spacing);
  if (!flags.origin.empty()) SetFormatKey(options.model, "origin", flags.origin);
  for (const std::string& setting : flags.settings) {
    const std::size_t equals = setting.find('=');
    if (equals == setting.npos) throw InputError("--set takes KEY=VALUE, not \"{}\".", setting);
    const std::string key = setting.substr(0, equals);
    const std::string value = setting.substr(equals + 1);
    const bool for_traces = SetFormatKey(options.traces, key, value);
    if (SetFormatKey(options.model, key, value) || for_traces) continue;
    throw InputError(
        "--set {}: that is a key of neither [data.format] nor a model file. They are "
        "listed in formats.proto.",
        key);
  }
  return options;
}

Command WithReadingFlags(Command command, FileFlags& flags) {
  return command.Option("--shape", flags.shape, "Nodes of a raw model, such as 851,176")
      .Option("--spacing", flags.spacing, "Metres between a model's nodes")
      .Option("--origin", flags.origin, "The position of a model's first node")
      .Option("--parameter", flags.options.parameter, "What a model holds, such as vp or rho")
      .Flag("--model", flags.options.as_model, "Take SEG-Y or Seismic Unix as a model")
      .Flag("--by-receiver", flags.options.by_receiver, "Gather the traces by receiver")
      .Option("--component", flags.options.component, "Of the traces: pressure, vx, vy or vz")
      .Option("--set", flags.settings,
              "KEY=VALUE, of [data.format] or a model file; may be repeated");
}

/// The progress bar must be gone before anything is printed.
int PrintAfter(const FileFlags& flags,
               const std::function<void(const FileOptions&, std::ostream&)>& work) {
  std::ostringstream text;
  {
    ProgressBar bar("Reading");
    work(ReadingOptions(flags, bar), text);
  }
  Print(text.str());
  return kExitDone;
}

void AddPlotCommand(Command& program, const std::shared_ptr<FileFlags>& flags) {
  PlotOptions& plot = flags->plot;
  WithReadingFlags(program.Subcommand("plot", "Draw models, shots or a wavelet as a PNG"), *flags)
      .Option("files", flags->files, "Models to set side by side; or shots, then synthetic ones")
      .Required("-o,--out", flags->output, "The PNG to write")
      .Option("--shot", plot.shot, 0, "Its record number (default: the middle one)")
      .Flag("--balance", plot.balance, "Scale each trace to its own peak (the default)")
      .Flag("--true-amplitude", plot.true_amplitude, "Draw all traces on one scale")
      .Option("--at", plot.at, "X,Y,Z in metres, where the slices of a 3D model cross")
      .Option("--minus", plot.minus, "A model to subtract")
      .Option("--range", plot.range, "LOW,HIGH of the colour bar")
      .Option("--title", plot.titles, "In place of a file's name; may be repeated")
      .Option("--width", plot.width, 300, "In pixels")
      .Example("fwictl plot out/model.h5 --minus demo/start.h5 -o update.png")
      .Action(Interruptible([flags] {
        std::vector<std::string> warnings;
        PrintAfter(*flags, [&](const FileOptions& options, std::ostream& out) {
          warnings = Plot(flags->files, options, flags->plot, flags->output);
          out << "Wrote " << flags->output << '\n';
        });
        for (const std::string& warning : warnings) PrintNote("warning: " + warning);
        return kExitDone;
      }));
}

int RunInit(const FileFlags& flags) {
  CheckInitOptions(flags.init);
  if (flags.init.vp.empty() && !(flags.shape + flags.spacing + flags.origin).empty())
    throw InputError("--shape, --spacing and --origin describe the model of --vp. Give that too.");
  FileOptions reading;
  SurveyFacts survey;
  PrintAfter(flags, [&](const FileOptions& options, std::ostream&) {
    survey = ReadSurveyFacts(flags.files, options);
    reading = options;
    reading.progress = nullptr;
  });
  for (const std::string& warning : survey.index.warnings)
    PrintNote("warning: " + WithSettingHint(warning));
  const InitSummary summary = InitJob(survey, reading, flags.init, AskUser);
  for (const std::string& assumption : summary.assumptions) PrintNote("ASSUMED " + assumption);
  Print(summary.text);
  return kExitDone;
}

void AddInitCommand(Command& program, const std::shared_ptr<FileFlags>& flags) {
  InitOptions& init = flags->init;
  program.Subcommand("init", "Write a job for a survey, from its headers and traces")
      .Option("shots", flags->files, "The trace files of one survey")
      .Required("-o,--out", init.out, "The job file to write")
      .Flag("--overwrite", init.overwrite, "Replace it if it exists")
      .Option("--component", flags->options.component, "What was recorded: pressure, vx, vy or vz")
      .Option("--sea-floor", init.sea_floor, "The water's depth in metres, or a file of depths")
      .Flag("--land", init.land, "The stations stand on the ground")
      .Option("--max-hz", init.max_hz, "The top of the last band")
      .Option("--core-hours", init.core_hours, "The most work to spend")
      .Option("--dimensions", init.dimensions, 2, "2 or 3 (default: 2 for a line)")
      .Option("--vp", init.vp, "A starting model, whose grid is then used")
      .Option("--shape", flags->shape, "Its nodes if it is raw, such as 851,176")
      .Option("--spacing", flags->spacing, "Metres between its nodes")
      .Option("--origin", flags->origin, "The position of its first node")
      .Option("--frame", init.frame, "AZIMUTH,X,Y: its x axis and first column in the survey")
      .Option("--set", flags->settings, "KEY=VALUE, of [data.format] or the model; may be repeated")
      .Example("fwictl init shots/*.sgy -o job.toml")
      .Action(Interruptible([flags] { return RunInit(*flags); }));
}

}  // namespace

void AddFileCommands(Command& program) {
  const auto flags = std::make_shared<FileFlags>();
  AddInitCommand(program, flags);
  WithReadingFlags(
      program.Subcommand("inspect", "Show what was understood of a model or of traces"), *flags)
      .Option("files", flags->files, "A model, a table, or the trace files of one survey")
      .Flag("--json", flags->json, "Print JSON")
      .Example("fwictl inspect shots.sgy --set coordinate_scalar=-100")
      .Action(Interruptible([flags] {
        return PrintAfter(*flags, [&](const FileOptions& options, std::ostream& out) {
          Inspect({flags->files.begin(), flags->files.end()}, options, flags->json, out);
        });
      }));
  WithReadingFlags(program.Subcommand("convert", "Rewrite a model or traces in another format"),
                   *flags)
      .Required("input", flags->input, "The file to read")
      .Required("output", flags->output, "The file to write; its extension names the format")
      .Option("--byte-order", flags->options.su_byte_order,
              "Of a .su output: big or little (default)")
      .Option("--weighting", flags->options.weighting, "Trace weighting factors: apply or ignore")
      .Example("fwictl convert vp.f32 vp.h5 --shape 851,176 --spacing 20")
      .Action(Interruptible([flags] {
        return PrintAfter(*flags, [&](const FileOptions& options, std::ostream& out) {
          Convert(flags->input, flags->output, options, out);
        });
      }));
  AddPlotCommand(program, flags);
}

}  // namespace fwi
