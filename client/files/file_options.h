#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "common/formats/models/model_reader.h"
#include "common/formats/traces/survey_index.h"
#include "fwi/v1/formats.pb.h"

namespace fwi {

/// How `inspect` and `convert` read their input: the same overrides as a job file has.
struct FileOptions {
  v1::TraceFormat traces;
  v1::ModelFile model;
  /// Take SEG-Y or Seismic Unix input as a model, not as traces.
  bool as_model = false;
  /// Gather the traces by receiver.
  bool by_receiver = false;
  /// The component whose traces form the gathers. Empty: pressure, or else one that there is.
  std::string component;
  /// For `convert`: "apply" or "ignore" the weighting factors. Empty: apply them if they vary.
  std::string weighting;
  /// For `convert`: of a Seismic Unix output, "big" or "little". Empty: little.
  std::string su_byte_order;
  /// What a model holds, such as "vp" or "rho". Empty: guessed from its names.
  std::string parameter;
  std::function<void(std::int64_t done, std::int64_t total)> progress;
};

/// Adds, to a message that advises a job-file key, how to give that key on the command line.
std::string WithSettingHint(const std::string& message);

enum class FileContent { kTraces, kModel, kTable };

FileContent ContentOf(const InputFile& file, const FileOptions& options);

/// Accepts traces that a job would refuse, such as those without positions or a sample interval.
IndexOptions LenientIndexOptions(const FileOptions& options);

/// A model, read as the parameter that the options or its names suggest.
struct LoadedModel {
  ModelDescription description;
  Field field;
  /// kOther when nothing says what the file holds.
  Parameter parameter = Parameter::kOther;
  /// Why a job would refuse it; empty when it would not. The values are then as they are stored.
  std::string objection;
};

LoadedModel LoadModel(const InputFile& file, const FileOptions& options, bool need_spacing);

}  // namespace fwi
