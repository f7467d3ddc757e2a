#include "server/store/server_inputs.h"

#include <fnmatch.h>
#include <sys/stat.h>

#include <algorithm>

#include "common/base/error.h"
#include "server/store/kept_index.h"
#include "server/store/upload_store.h"

namespace fwi {
namespace {

constexpr std::string_view kServerPrefix = "server:";

bool IsBelow(const std::filesystem::path& path, const std::filesystem::path& folder) {
  const std::filesystem::path relative = path.lexically_relative(folder);
  return !relative.empty() && *relative.begin() != "..";
}

/// All zeros for a file that is gone, or whose path now passes through a link.
v1::JobSpec::Stamp StampOf(const std::filesystem::path& path) {
  v1::JobSpec::Stamp stamp;
  stamp.set_path(path.string());
  std::error_code error;
  struct stat facts{};
  if (std::filesystem::canonical(path, error) != path || stat(path.c_str(), &facts) != 0) {
    return stamp;
  }
  stamp.set_size(facts.st_size);
  stamp.set_modified_ns(facts.st_mtim.tv_sec * 1'000'000'000 + facts.st_mtim.tv_nsec);
  return stamp;
}

}  // namespace

DataRoots::DataRoots(const std::vector<std::filesystem::path>& roots,
                     std::filesystem::path forbidden)
    : forbidden_(std::move(forbidden)) {
  for (const std::filesystem::path& root : roots) {
    roots_.push_back(root.lexically_normal());
    roots_.push_back(std::filesystem::canonical(root));
  }
}

bool DataRoots::Holds(const std::filesystem::path& path) const {
  return !IsBelow(path, forbidden_) &&
         std::ranges::any_of(roots_, [&](const auto& root) { return IsBelow(path, root); });
}

std::vector<InputFile> DataRoots::Match(const std::string& pattern) const {
  if (roots_.empty()) {
    throw InputError(
        "server:{} cannot be read, since this server has no data roots. Name a local "
        "file, or add its folder to `data_roots` in fwid's configuration.",
        pattern);
  }
  // Every path outside the roots gets the same error, so that it does not reveal what exists there.
  const auto require_inside = [&](const std::filesystem::path& path) {
    if (Holds(path) && pattern.find('\0') == pattern.npos) return;
    std::string list;
    for (std::size_t i = 0; i < roots_.size(); i += 2) list += (i ? ", " : "") + roots_[i].string();
    throw InputError("server:{} leads outside the data roots ({}). Use an absolute path below one.",
                     pattern, list);
  };
  const std::filesystem::path normal = std::filesystem::path(pattern).lexically_normal();
  require_inside(normal);
  std::error_code error;
  const std::filesystem::path reached = std::filesystem::weakly_canonical(normal, error);
  if (!error) require_inside(reached);
  std::vector<InputFile> files = LocalInputs().Match(normal.string());
  for (InputFile& file : files) {
    file.path = std::filesystem::canonical(file.path, error);
    require_inside(file.path);
  }
  return files;
}

ServerInputs::ServerInputs(const v1::JobSpec& spec, const UploadStore& uploads,
                           const DataRoots& roots, std::filesystem::path job_folder)
    : uploads_(uploads),
      roots_(roots),
      replaying_(spec.stamps_size() > 0),
      job_folder_(std::move(job_folder)) {
  for (const v1::JobInput& input : spec.inputs()) inputs_[input.name()] = input;
  for (const v1::JobSpec::Stamp& stamp : spec.stamps()) stamps_[stamp.path()] = stamp;
}

SurveyIndex ServerInputs::Index(std::string_view key, const std::vector<InputFile>& files,
                                const IndexOptions& options) const {
  std::optional<SurveyIndex> kept =
      job_folder_.empty() ? std::nullopt
                          : ReadKeptIndex(IndexPath(job_folder_, key), files, options);
  return kept ? *std::move(kept) : IndexSurvey(files, options);
}

std::vector<InputFile> ServerInputs::InPlace(const std::string& pattern) const {
  std::vector<InputFile> files = roots_.Match(pattern);
  if (replaying_)
    std::erase_if(files, [&](const auto& file) { return !stamps_.contains(file.path); });
  for (InputFile& file : files) {
    if (!stamps_.contains(file.path)) stamps_[file.path] = StampOf(file.path);
    file.name.insert(0, kServerPrefix);
  }
  return files;
}

std::vector<InputFile> ServerInputs::Match(const std::string& pattern) const {
  if (IsServerPath(pattern)) return InPlace(pattern.substr(kServerPrefix.size()));
  std::vector<InputFile> files;
  const auto add = [&](const v1::JobInput& input) {
    if (input.has_sha256()) return files.push_back({uploads_.Path(input.sha256()), input.name()});
    for (const InputFile& file : InPlace(input.server_path())) {
      files.push_back({file.path, input.name()});
    }
  };
  if (const auto exact = inputs_.find(pattern); exact != inputs_.end()) {
    add(exact->second);
    return files;
  }
  for (const auto& [name, input] : inputs_) {
    if (fnmatch(pattern.c_str(), name.c_str(), FNM_PATHNAME | FNM_PERIOD) == 0) add(input);
  }
  return files;
}

void ServerInputs::Stamp(v1::JobSpec& spec) const {
  spec.clear_stamps();
  for (const auto& [path, stamp] : stamps_) *spec.add_stamps() = stamp;
}

std::filesystem::path IndexPath(const std::filesystem::path& job_folder, std::string_view key) {
  return job_folder / fmt::format("{}.index", key);
}

void CheckStamps(const v1::JobSpec& spec) {
  for (const v1::JobSpec::Stamp& then : spec.stamps()) {
    const v1::JobSpec::Stamp now = StampOf(then.path());
    if (now.size() == then.size() && now.modified_ns() == then.modified_ns()) continue;
    throw InputError(
        "{} has {} since the job was submitted. Put it back, with its modification "
        "time, and resume the job; or submit a new one.",
        then.path(), now.modified_ns() == 0 ? "gone" : "changed");
  }
}

}  // namespace fwi
