#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "common/job/inputs.h"
#include "fwi/v1/store.pb.h"

namespace fwi {

class UploadStore;

/// The folders below which jobs may read files in place.
class DataRoots {
 public:
  /// Nothing below `forbidden` may be read, even when it lies below a root.
  DataRoots(const std::vector<std::filesystem::path>& roots, std::filesystem::path forbidden);

  /// The files that match an absolute path or glob, each under its own name and with all links
  /// resolved in its path. Throws InputError if the pattern or a link leads out of the roots.
  std::vector<InputFile> Match(const std::string& pattern) const;

 private:
  bool Holds(const std::filesystem::path& path) const;

  /// Two entries for each root: as it was configured, and with its links resolved.
  std::vector<std::filesystem::path> roots_;
  std::filesystem::path forbidden_;
};

/// A job's files on the server: its uploads, and what it reads in place.
class ServerInputs : public Inputs {
 public:
  /// When `spec` has stamps, a glob matches only the files that it matched at first. A job
  /// that has been accepted has a `job_folder`, which may hold its indexes.
  ServerInputs(const v1::JobSpec& spec, const UploadStore& uploads, const DataRoots& roots,
               std::filesystem::path job_folder = {});

  std::vector<InputFile> Match(const std::string& pattern) const override;
  SurveyIndex Index(std::string_view key, const std::vector<InputFile>& files,
                    const IndexOptions& options) const override;

  /// Records in `spec` every file that has been matched in place, as it was then.
  void Stamp(v1::JobSpec& spec) const;

 private:
  std::vector<InputFile> InPlace(const std::string& pattern) const;

  const UploadStore& uploads_;
  const DataRoots& roots_;
  std::map<std::string, v1::JobInput> inputs_;
  bool replaying_;
  std::filesystem::path job_folder_;
  mutable std::map<std::string, v1::JobSpec::Stamp> stamps_;
};

/// Where a job keeps the index of the traces that `key` names.
std::filesystem::path IndexPath(const std::filesystem::path& job_folder, std::string_view key);

/// Throws InputError if a file that the job reads in place is no longer as it was.
void CheckStamps(const v1::JobSpec& spec);

}  // namespace fwi
