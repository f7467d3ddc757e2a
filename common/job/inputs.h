#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/formats/io/input_file.h"

namespace fwi {

namespace v1 {
class Job;
}
struct IndexOptions;
struct SurveyIndex;

/// True for "server:/path", which fwid and the ranks read in place.
bool IsServerPath(std::string_view path);

/// Where a job's files are found: on this machine, or among a server's uploads and data roots.
class Inputs {
 public:
  virtual ~Inputs() = default;

  /// The file of that very name if there is one, else every file that matches it as a glob, in any
  /// order; none when there is no match. Throws InputError for a path that may not be read.
  virtual std::vector<InputFile> Match(const std::string& pattern) const = 0;

  /// IndexSurvey, for the traces that `key` names. A server may know the answer already.
  virtual SurveyIndex Index(std::string_view key, const std::vector<InputFile>& files,
                            const IndexOptions& options) const;

  /// The one file that `key` names. Throws JobError when there is not exactly one.
  InputFile One(std::string_view key, const std::string& name) const;
  /// All the files of a list of globs, each glob's in natural order: shot2 before shot10.
  std::vector<InputFile> All(std::string_view key, const std::vector<std::string>& patterns) const;
  /// Valid while this object lives.
  FileResolver Resolver() const;
};

class LocalInputs : public Inputs {
 public:
  std::vector<InputFile> Match(const std::string& pattern) const override;
};

/// True when the job names a "server:" file, so that only the server can plan it.
bool HasServerInputs(const v1::Job& job);

/// Every file on this machine that planning the job will ask for, under the name that it will use:
/// what a client must upload. Throws JobError for a file that is missing.
std::vector<InputFile> LocalInputFiles(const v1::Job& job);

}  // namespace fwi
