#include "common/job/inputs.h"

#include <glob.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <set>

#include "common/formats/models/model_reader.h"
#include "common/formats/traces/survey_index.h"
#include "common/job/job_error.h"
#include "common/job/job_paths.h"
#include "fwi/v1/job.pb.h"

namespace fwi {
namespace {

[[noreturn]] void RefuseMissing(std::string_view key, const std::string& name) {
  Refuse(key,
         "names {}, and there is no such file. Check the path; in a job file it is relative to "
         "that file.",
         name);
}

/// Escapes the leading folders that exist under those very names, such as "run[1]".
std::string WithLiteralFolder(const std::string& pattern) {
  std::error_code ignored;
  std::size_t end = pattern.rfind('/');
  while (end != std::string::npos && end > 0 &&
         !std::filesystem::is_directory(pattern.substr(0, end), ignored)) {
    end = pattern.rfind('/', end - 1);
  }
  if (end == std::string::npos) return pattern;
  std::string escaped;
  for (const char letter : pattern.substr(0, end)) {
    if (std::strchr("[]*?\\", letter) != nullptr) escaped += '\\';
    escaped += letter;
  }
  return escaped + pattern.substr(end);
}

/// The paths that planning opens.
std::vector<JobPath> UsedPaths(v1::Job& job) {
  DropUnusedKeys(job);
  return JobPaths(job);
}

}  // namespace

bool IsServerPath(std::string_view path) { return path.starts_with("server:"); }

SurveyIndex Inputs::Index(std::string_view /*key*/, const std::vector<InputFile>& files,
                          const IndexOptions& options) const {
  return IndexSurvey(files, options);
}

InputFile Inputs::One(std::string_view key, const std::string& name) const {
  const std::vector<InputFile> files = All(key, {name});
  if (files.size() > 1) Refuse(key, "= {} matches {} files. Name one.", name, files.size());
  return files.front();
}

std::vector<InputFile> Inputs::All(std::string_view key,
                                   const std::vector<std::string>& patterns) const {
  std::vector<InputFile> files;
  std::set<std::string> seen;
  for (const std::string& pattern : patterns) {
    std::vector<InputFile> matches = Blaming(key, [&] { return Match(pattern); });
    if (matches.empty()) RefuseMissing(key, pattern);
    std::ranges::sort(matches, [](const InputFile& a, const InputFile& b) {
      return strverscmp(a.name.c_str(), b.name.c_str()) < 0;
    });
    for (InputFile& match : matches) {
      if (!seen.insert(match.name).second) {
        Refuse(key, "lists {} twice, so its shots would count twice. Name it once.", match.name);
      }
      files.push_back(std::move(match));
    }
  }
  return files;
}

FileResolver Inputs::Resolver() const {
  return [this](const std::string& name) -> std::optional<InputFile> {
    std::vector<InputFile> matches = Match(name);
    if (matches.size() != 1) return std::nullopt;
    return std::move(matches.front());
  };
}

std::vector<InputFile> LocalInputs::Match(const std::string& pattern) const {
  if (IsServerPath(pattern)) {
    throw InputError(
        "{} can be read only by a server with data roots. Use `fwictl submit`, or "
        "give the path without \"server:\".",
        pattern);
  }
  std::error_code ignored;
  if (std::filesystem::exists(pattern, ignored)) return {InputFile::At(pattern)};
  glob_t found{};
  const std::unique_ptr<glob_t, decltype(&globfree)> release(&found, globfree);
  std::vector<InputFile> files;
  if (glob(WithLiteralFolder(pattern).c_str(), GLOB_NOSORT, nullptr, &found) != 0) return files;
  for (const char* path : std::span(found.gl_pathv, found.gl_pathc)) {
    if (!std::filesystem::is_directory(path, ignored)) files.push_back(InputFile::At(path));
  }
  return files;
}

bool HasServerInputs(const v1::Job& job) {
  v1::Job copy = job;
  return std::ranges::any_of(UsedPaths(copy),
                             [](const JobPath& named) { return IsServerPath(*named.path); });
}

std::vector<InputFile> LocalInputFiles(const v1::Job& job) {
  const LocalInputs inputs;
  std::vector<InputFile> files;
  std::set<std::string> seen;
  const auto add = [&](const InputFile& file) {
    if (seen.insert(file.name).second) files.push_back(file);
  };
  v1::Job copy = job;
  for (const JobPath& named : UsedPaths(copy)) {
    if (IsServerPath(*named.path)) continue;
    for (const InputFile& file : inputs.All(named.key, {*named.path})) {
      add(file);
      if (!named.is_model) continue;
      std::ranges::for_each(
          Blaming(named.key, [&] { return ModelCompanions(file, inputs.Resolver()); }), add);
    }
  }
  return files;
}

}  // namespace fwi
