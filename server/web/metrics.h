#pragma once

#include <string>

#include "server/scheduler/scheduler.h"

namespace fwi {

/// The server's state in Prometheus's text format. docs/watching.md lists the series.
std::string PrometheusMetrics(Store& store, Scheduler& scheduler);

}  // namespace fwi
