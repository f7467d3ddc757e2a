#pragma once

#include <cstdint>
#include <functional>
#include <string>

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
  /// What a model holds, such as "vp" or "rho". Empty: guessed from its names.
  std::string parameter;
  std::function<void(std::int64_t done, std::int64_t total)> progress;
};

}  // namespace fwi
