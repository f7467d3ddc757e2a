#pragma once

#include <string>
#include <vector>

namespace fwi {

namespace v1 {
class Job;
}

/// A key of a job that names a file or a glob.
struct JobPath {
  std::string key;
  /// Points into the job.
  std::string* path;
  bool is_model = false;
};

std::vector<JobPath> JobPaths(v1::Job& job);

/// Removes the tables and files that the job's kind does not read, so that one file can serve
/// several kinds through `--set kind=...`.
void DropUnusedKeys(v1::Job& job);

}  // namespace fwi
