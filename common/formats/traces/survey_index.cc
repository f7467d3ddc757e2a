#include "common/formats/traces/survey_index.h"

#include <algorithm>
#include <set>
#include <utility>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/geometry/geometry_table.h"
#include "common/formats/io/words.h"
#include "common/formats/traces/header_audit.h"
#include "common/formats/traces/trace_file.h"

namespace fwi {
namespace {

std::string SurveyName(const std::vector<InputFile>& files) {
  if (files.size() == 1) return files.front().name;
  return fmt::format("{} and {}", files.front().name, Counted(std::ssize(files) - 1, "more file"));
}

std::vector<IndexedFile> CountTraces(const std::vector<InputFile>& files,
                                     const IndexOptions& options) {
  if (files.empty() || files.size() > limits::kTraceFiles) {
    throw InputError("a survey has between 1 and {} files, not {}.", limits::kTraceFiles,
                     files.size());
  }
  std::vector<IndexedFile> indexed;
  std::set<std::string> names;
  std::int64_t total = 0;
  for (const InputFile& file : files) {
    if (!names.insert(file.name).second) {
      throw InputError("{}: is named twice, so its traces would count twice.", file.name);
    }
    const std::int64_t traces = TraceFile(file, options.format).layout().traces;
    indexed.push_back({file, total, traces});
    total += traces;
    if (total > limits::kTraces) {
      throw InputError("{}: takes the survey beyond the limit of {} traces.", file.name,
                       limits::kTraces);
    }
  }
  return indexed;
}

std::int64_t TotalTraces(const SurveyIndex& index) {
  return index.files.back().first_trace + index.files.back().traces;
}

// Calls visit(file number, trace ordinal, header) for every trace.
template <typename Visit>
void ScanHeaders(const SurveyIndex& index, const IndexOptions& options, HeaderAudit* audit,
                 Visit visit) {
  constexpr std::int64_t kTracesPerReport = 1 << 15;
  for (int number = 0; number < std::ssize(index.files); ++number) {
    const IndexedFile& entry = index.files[number];
    const TraceFile file(entry.file, options.format);
    if (file.layout().traces != entry.traces) {
      throw InputError("{}: changed while it was being read. Is it still being copied?",
                       file.name());
    }
    if (audit != nullptr) audit->StartFile(file);
    for (std::int64_t first = 0; first < entry.traces; first += kTracesPerReport) {
      const std::int64_t count = std::min(kTracesPerReport, entry.traces - first);
      file.ReadHeaders(first, count, [&](std::int64_t trace, const TraceHeader& header, auto) {
        if (audit != nullptr) audit->See(trace, header);
        visit(number, entry.first_trace + trace, header);
      });
      if (options.progress) options.progress(entry.first_trace + first + count, TotalTraces(index));
    }
  }
}

Geometry GeometryFromTable(const SurveyIndex& index, const IndexOptions& options,
                           const std::string& name) {
  const std::string& table = options.format.geometry();
  const auto file = options.resolver ? options.resolver(table) : std::nullopt;
  if (!file) throw InputError("geometry = \"{}\": there is no such file.", table);
  Geometry geometry = ReadGeometryTable(*file, options.group_by);
  if (geometry.traces != TotalTraces(index)) {
    throw InputError("{}: has {}, but {} has {}. It needs a row for each trace, in their order.",
                     table, Counted(geometry.traces, "row"), name,
                     Counted(TotalTraces(index), "trace"));
  }
  return geometry;
}

// A dead trace whose header was never filled in would stand at the origin, far from a real survey.
bool IsPlaceless(const TraceHeader& header, const v1::TraceFormat& format) {
  return header.dead && header.receiver[kX] == 0 && header.receiver[kY] == 0 &&
         (header.receiver[kZ] == 0 || format.has_receiver_depth());
}

}  // namespace

SurveyIndex IndexSurvey(const std::vector<InputFile>& files, const IndexOptions& options) {
  SurveyIndex index{.files = CountTraces(files, options), .format = options.format};
  const std::string name = SurveyName(files);
  const bool from_table = options.format.has_geometry();
  if (from_table) index.geometry = GeometryFromTable(index, options, name);

  HeaderAudit audit(name, options.format);
  GeometryBuilder builder(options.group_by, /*keep_receivers=*/false);
  ScanHeaders(index, options, &audit, [&](int, std::int64_t ordinal, const TraceHeader& header) {
    if (from_table || IsPlaceless(header, options.format)) return;
    builder.Add(ordinal, header.record, header.source, header.receiver);
  });
  index.time = audit.time();
  index.dead_traces = audit.dead_traces();
  index.has_positions = audit.PositionFault().empty();
  if (options.need_positions && !index.has_positions) throw InputError(audit.PositionFault());
  if (options.need_time && !audit.TimeFault().empty()) throw InputError(audit.TimeFault());

  if (!index.has_positions &&
      (files.size() > 1 || index.dead_traces > 0 || options.group_by == GroupBy::kReceiver)) {
    // With no positions to tell them apart, records in different files are different gathers.
    builder = GeometryBuilder(GroupBy::kSource, /*keep_receivers=*/false);
    ScanHeaders(index, options, nullptr,
                [&](int file, std::int64_t ordinal, const TraceHeader& header) {
                  builder.Add(ordinal, header.record, header.source, header.receiver, file);
                });
  }
  if (!from_table) index.geometry = std::move(builder).Finish(TotalTraces(index));
  index.warnings = audit.Warnings(index.geometry);
  return index;
}

}  // namespace fwi
