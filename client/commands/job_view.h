#pragma once

#include <string>

#include "client/commands/connection.h"
#include "fwi/v1/user_service.pb.h"

namespace fwi {

bool HasEnded(const v1::JobStatus& job);

/// "stage 1/2  iteration 7/20  misfit 3.41e+02 (0.58)  line search 5/16  3 min left".
std::string ProgressLine(const v1::JobStatus& job);
std::string JobDetails(const v1::JobStatus& job);
/// Empty for a job that has no verdict.
std::string VerdictLine(const v1::JobStatus& job);
std::string JobTable(const v1::JobList& list);
std::string PoolTable(const v1::PoolList& list);

/// The job's status once it differs from `job`'s, or after a second.
v1::JobStatus NextStatus(Connection& server, const v1::JobStatus& job);

/// Shows the job's progress on standard error until it ends, and returns its last status. With
/// `unattended`, where nobody could help, it also returns when the job is paused or blocked.
v1::JobStatus FollowJob(Connection& server, v1::JobStatus job, bool unattended = false);

}  // namespace fwi
