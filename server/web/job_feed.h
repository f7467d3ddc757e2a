#pragma once

#include <mutex>
#include <string>

#include "server/scheduler/scheduler.h"
#include "server/web/http_server.h"

namespace fwi {

/// What the dashboard's scripts ask for. It is no part of the API, and may change with them.
///
///   /api/jobs?finished=N                  jobs and pools
///   /api/jobs/ID                          status, kept models, grid, and the pictures there are
///   /api/jobs/ID/log?after=N
///   /api/jobs/ID/pictures/NAME?width=&ratio=&iteration=&x=&y=&z=
class JobFeed {
 public:
  JobFeed(Store& store, Scheduler& scheduler) : store_(store), scheduler_(scheduler) {}

  /// Throws InputError or RpcError for a bad request.
  HttpResponse Answer(const HttpRequest& request);

 private:
  HttpResponse Overview(const HttpRequest& request);
  HttpResponse Details(JobId job);
  HttpResponse Picture(JobId job, const std::string& name, const HttpRequest& request);

  Store& store_;
  Scheduler& scheduler_;
  /// However many are watching, drawing takes one core and one picture's memory.
  std::mutex drawing_;
};

}  // namespace fwi
