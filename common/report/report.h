#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/report/job_pictures.h"

namespace fwi {

struct Report {
  /// One page with no scripts, which loads nothing.
  std::string html;
  /// The pictures that could not be drawn, and why. The page says so in their place.
  std::vector<std::string> failures;
};

/// `summary_json` and `job_toml` are the job's files of those names.
Report MakeReport(const JobFiles& files, const std::string& summary_json,
                  std::string_view job_toml);

/// The iteration of the model that a summary.json describes.
int SummaryIteration(const std::string& summary_json);

}  // namespace fwi
