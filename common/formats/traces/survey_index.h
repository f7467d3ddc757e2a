#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "common/formats/geometry/geometry.h"
#include "common/formats/io/input_file.h"
#include "common/formats/traces/trace_census.h"
#include "common/survey/component.h"
#include "common/survey/gather.h"
#include "fwi/v1/formats.pb.h"

namespace fwi {

struct IndexOptions {
  v1::TraceFormat format;
  GroupBy group_by = GroupBy::kSource;
  /// Traces that are coded as another component belong to no gather, nor do auxiliary ones.
  Component component = Component::kPressure;
  /// Finds `format.geometry`.
  FileResolver resolver;
  /// Called every so often with the traces seen and their total. It may throw to cancel.
  std::function<void(std::int64_t done, std::int64_t total)> progress;
  /// Whether to refuse traces without usable positions. Those are then grouped by record number.
  bool need_positions = true;
  /// Whether to refuse traces without one clear sample interval and delay. `time.dt` may then be 0.
  bool need_time = true;
  /// Whether to refuse traces that lack `component`. One that they have is then taken.
  bool need_component = true;
  /// Whether to refuse traces whose weighting factors differ, since reading does not apply them.
  bool need_one_weighting = true;
};

struct IndexedFile {
  InputFile file;
  std::int64_t first_trace = 0;
  std::int64_t traces = 0;
};

/// What is in a set of SEG-Y or Seismic Unix files, without their samples.
struct SurveyIndex {
  std::vector<IndexedFile> files;
  v1::TraceFormat format;
  TimeAxis time;
  Geometry geometry;
  bool has_positions = true;
  /// Traces flagged as dead or dummy. They read as zeros.
  std::int64_t dead_traces = 0;
  TraceCensus census;
  bool weighting_varies = false;
  /// What looks wrong, each with its cure. Show them to the user.
  std::vector<std::string> warnings;
};

/// Reads every trace header once.
SurveyIndex IndexSurvey(const std::vector<InputFile>& files, const IndexOptions& options);

/// Describes a gather for a process on another node that sees the same paths.
v1::GatherLocation LocateGather(const SurveyIndex& index, int gather);

/// Reads a gather, in the survey's coordinates and in the order of its entry's ordinals. Traces
/// flagged as dead are zeros; a sample that is not finite is an InputError. Thread-safe.
Gather ReadGather(const v1::GatherLocation& location);
Gather ReadGather(const SurveyIndex& index, int gather);

}  // namespace fwi
