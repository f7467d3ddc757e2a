#include "server/web/job_feed.h"

#include <malloc.h>

#include <algorithm>
#include <charconv>

#include "common/base/error.h"
#include "common/display/message_json.h"
#include "common/report/job_pictures.h"
#include "common/rpc/rpc_error.h"

namespace fwi {
namespace {

constexpr const char* kJsonType = "application/json";

[[noreturn]] void ThrowNotFound(const std::string& what) {
  throw RpcError(RpcCode::kNotFound, fmt::format("There is no such {}.", what));
}

template <typename Value>
std::optional<Value> QueryNumber(const HttpRequest& request, const std::string& name, Value least,
                                 Value most) {
  const auto found = request.query.find(name);
  if (found == request.query.end()) return std::nullopt;
  const std::string& text = found->second;
  Value value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size() && value >= least && value <= most)
    return value;
  throw InputError("{} takes a number from {} to {}.", name, least, most);
}

JobFiles StoredFiles(Store& store, JobId job, std::optional<int> iteration) {
  const std::filesystem::path folder = store.directory.JobFolder(job);
  JobFiles files{.results = folder / "results", .history = store.jobs.History(job)};
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(files.results, absent))
    files.names.push_back(entry.path().filename());

  const JobArchive archive = store.Archive(job);
  const std::optional<JobArchive::Model> latest = archive.FindModel(std::nullopt);
  const std::optional<JobArchive::Model> shown = iteration ? archive.FindModel(iteration) : latest;
  if (iteration && !shown) ThrowNotFound("iteration among the kept models");
  if (!latest) return files;
  files.model = folder / shown->file;
  files.iteration = shown->iteration;
  files.latest_model = folder / latest->file;
  if (const auto start = archive.FindModel(0)) files.start_model = folder / start->file;
  return files;
}

std::string GridJson(const std::optional<Grid>& grid) {
  if (!grid) return "null";
  const auto list = [](const auto& three) {
    return fmt::format("[{}, {}, {}]", three[kX], three[kY], three[kZ]);
  };
  return fmt::format(R"({{"shape": {}, "spacing": {}, "origin": {}}})", list(grid->shape),
                     list(grid->spacing), list(grid->origin));
}

std::string PicturesJson(const std::vector<JobPicture>& pictures) {
  std::string list;
  for (const JobPicture& picture : pictures) {
    Expect((picture.title + picture.caption).find_first_of("\"\\\n") == std::string::npos,
           "captions that JSON need not escape");
    list += fmt::format(
        R"({}{{"name": "{}", "title": "{}", "caption": "{}", "wide": {}, "sliced": {}}})",
        list.empty() ? "" : ", ", picture.name, picture.title, picture.caption, picture.wide,
        picture.sliced);
  }
  return "[" + list + "]";
}

}  // namespace

HttpResponse JobFeed::Answer(const HttpRequest& request) {
  constexpr std::string_view kJobs = "/api/jobs/";
  constexpr std::string_view kPictures = "/pictures/";
  const std::string& path = request.path;
  if (path == "/api/jobs") return Overview(request);
  if (!path.starts_with(kJobs)) ThrowNotFound("page");
  JobId job = 0;
  const char* end = path.data() + path.size();
  const std::string rest(std::from_chars(path.data() + kJobs.size(), end, job).ptr, end);
  if (job <= 0) ThrowNotFound("job");
  if (rest.empty()) return Details(job);
  if (rest.starts_with(kPictures)) return Picture(job, rest.substr(kPictures.size()), request);
  if (rest != "/log") ThrowNotFound("page");
  const v1::LogLines lines =
      scheduler_.Log(job, QueryNumber<std::int64_t>(request, "after", 0, INT64_MAX).value_or(0));
  return {kJsonType, ToJson({&lines})};
}

HttpResponse JobFeed::Overview(const HttpRequest& request) {
  const v1::JobList jobs =
      scheduler_.List(QueryNumber(request, "finished", 0, 10'000).value_or(20));
  const v1::PoolList pools = scheduler_.Pools();
  return {kJsonType, ToJson({&jobs, &pools})};
}

HttpResponse JobFeed::Details(JobId job) {
  const v1::JobStatus status = scheduler_.Status(job);
  const JobFiles files = StoredFiles(store_, job, std::nullopt);
  return {kJsonType, fmt::format(R"({{"job": {}, "models": {}, "grid": {}, "pictures": {}}})",
                                 ToJson({&status}), FieldToJson(files.history, "models"),
                                 GridJson(JobGrid(files)), PicturesJson(JobPictures(files)))};
}

HttpResponse JobFeed::Picture(JobId job, const std::string& name, const HttpRequest& request) {
  constexpr double kMostPixelsAcross = 2400;
  constexpr double kFarthest = 1e12;
  const int width = QueryNumber(request, "width", 240, 1600).value_or(720);
  const double ratio = QueryNumber(request, "ratio", 1.0, 3.0).value_or(1);
  const std::optional<int> iteration = QueryNumber(request, "iteration", 0, INT32_MAX);
  SlicePosition position;
  for (const int axis : {kX, kY, kZ})
    position[axis] = QueryNumber(request, {"xyz"[axis]}, -kFarthest, kFarthest);

  const std::lock_guard lock(drawing_);
  const JobFiles files = StoredFiles(store_, job, iteration);
  const std::vector<JobPicture> pictures = JobPictures(files);
  const auto picture = std::ranges::find(pictures, name, &JobPicture::name);
  if (picture == pictures.end()) ThrowNotFound("picture");
  try {
    std::string png =
        RenderPng(picture->draw(position), {width, std::min(ratio, kMostPixelsAcross / width)});
    malloc_trim(0);
    return {"image/png", std::move(png)};
  } catch (const InputError& error) {
    throw std::runtime_error(error.what());  // The fault is in the job's files, not the request.
  }
}

}  // namespace fwi
