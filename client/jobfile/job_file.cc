#include "client/jobfile/job_file.h"

#include <charconv>

#include "client/jobfile/toml_mapper.h"
#include "common/base/limits.h"
#include "common/formats/text/decode.h"
#include "common/job/inputs.h"
#include "common/job/job_paths.h"

namespace fwi {
namespace {

namespace fs = std::filesystem;

/// The same key in the stage before, from which it may have been inherited; else empty.
std::string InEarlierStage(const std::string& key) {
  constexpr std::string_view kPrefix = "stage[";
  if (!key.starts_with(kPrefix)) return {};
  int number = 0;
  const char* rest =
      std::from_chars(key.data() + kPrefix.size(), key.data() + key.size(), number).ptr;
  return number > 1 ? fmt::format("{}{}{}", kPrefix, number - 1, rest) : std::string();
}

bool IsFromCommandLine(const JobFile& file, const std::string& key) {
  const auto place = file.places.find(key);
  return place != file.places.end() && place->second.starts_with("--set ");
}

/// A path in the file is relative to the file. One on the command line is relative to the working
/// directory, as a shell completes it, unless it is found only beside the job file.
void MakePathsAbsolute(JobFile& file, const fs::path& folder) {
  const LocalInputs disk;
  for (const JobPath& named : JobPaths(file.job)) {
    std::string& path = *named.path;
    if (path.empty() || IsServerPath(path)) continue;
    fs::path full = folder / path;
    if ((IsFromCommandLine(file, named.key) || IsFromCommandLine(file, named.key + ".file")) &&
        (!disk.Match(path).empty() || disk.Match(full).empty())) {
      full = fs::absolute(path);
    }
    // Only the folder is resolved: the name may be a glob, and its extension is the user's.
    std::error_code failed;
    const fs::path parent = fs::weakly_canonical(full.parent_path(), failed);
    path = failed ? full : parent / full.filename();
  }
}

}  // namespace

std::string JobFile::Explain(const JobError& error) const {
  const auto behind = [&](const std::string& place) {
    return fmt::format("{}: {}", place, error.what());
  };
  for (std::string key = error.key(); !key.empty(); key = InEarlierStage(key)) {
    if (places.contains(key)) return behind(places.at(key));
  }
  std::string key = error.key();
  for (std::size_t cut = 0; (cut = key.find_last_of(".[")) != std::string::npos;) {
    key.resize(cut);
    if (places.contains(key)) return behind(places.at(key));
  }
  return behind(name);
}

JobFile ReadJobFile(const fs::path& path, const std::vector<std::string>& settings) {
  return ParseJobFile(ReadText(InputFile::At(path), limits::kJobFileBytes), path, settings);
}

JobFile ParseJobFile(std::string_view text, const fs::path& path,
                     const std::vector<std::string>& settings) {
  JobFile file{.name = path.string()};
  file.places = MapToml(text, file.name, file.job);
  const v1::Source written = file.job.source();
  for (const std::string& setting : settings) {
    for (const auto& [key, place] : ApplySetting(setting, file.job)) file.places[key] = place;
  }
  // A delay means one thing for a Ricker and another for a file, so it does not carry over.
  const v1::Source& source = file.job.source();
  const bool switched =
      (written.has_ricker() && source.has_file()) || (written.has_file() && source.has_ricker());
  if (switched && !IsFromCommandLine(file, "source.delay"))
    file.job.mutable_source()->clear_delay();
  if (!file.job.has_name()) file.job.set_name(Snippet(path.stem().string(), 100));
  MakePathsAbsolute(file, fs::absolute(path).parent_path());
  return file;
}

}  // namespace fwi
