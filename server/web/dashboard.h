#pragma once

#include <memory>

#include "server/api/routes.h"
#include "server/web/job_feed.h"
#include "server/web/view_tokens.h"

namespace fwi {

/// The read-only web pages and /metrics, served for as long as this lives.
class Dashboard {
 public:
  /// Takes the port of the last start unless the configuration names one. Throws InputError if that
  /// one cannot be had.
  Dashboard(Store& store, Scheduler& scheduler, const ServerConfig& config);

  /// `routes` and GetDashboard.
  Routes Extend(Routes routes) const;

 private:
  void Listen(const ServerConfig& config);
  HttpResponse Respond(const HttpRequest& request);

  Store& store_;
  Scheduler& scheduler_;
  const ViewTokens tokens_;
  JobFeed feed_;
  /// All but the token.
  v1::DashboardInfo info_;
  std::unique_ptr<HttpServer> server_;
};

}  // namespace fwi
