#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "common/job/job_error.h"
#include "fwi/v1/job.pb.h"

namespace fwi {

/// A job as its file and the command line gave it. Only names and types have been checked.
struct JobFile {
  /// Every local path in it is absolute.
  v1::Job job;
  /// The file's name, as the user gave it.
  std::string name;
  /// For each key that was set, "job.toml:31" or "--set stage.spacing=70".
  std::map<std::string, std::string> places;

  /// The error's message behind the place of its key, or of the nearest thing that was written.
  std::string Explain(const JobError& error) const;
};

/// `settings` are the values of --set, as "key=value". Throws InputError with file and line.
JobFile ReadJobFile(const std::filesystem::path& path,
                    const std::vector<std::string>& settings = {});

/// The same for text that has been read and decoded; `path` anchors its relative paths.
JobFile ParseJobFile(std::string_view text, const std::filesystem::path& path,
                     const std::vector<std::string>& settings = {});

}  // namespace fwi
