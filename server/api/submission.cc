#include "server/api/submission.h"

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/job/plan_report.h"
#include "common/log/log.h"
#include "common/rpc/content_hash.h"
#include "common/rpc/rpc_error.h"
#include "common/rpc/site_check.h"
#include "server/api/server_checks.h"
#include "server/problem/problem_plan.h"

namespace fwi {
namespace {

template <typename Request>
v1::JobSpec SpecOf(const Request& request) {
  v1::JobSpec spec;
  *spec.mutable_job() = request.job();
  *spec.mutable_inputs() = request.inputs();
  spec.set_fingerprint(HashBytes(spec.SerializeAsString()));
  return spec;
}

v1::JobRecord NewRecord(const JobPlan& plan, const std::string& user) {
  v1::JobRecord record;
  record.set_name(OneLine(plan.job.name().substr(0, 200)));
  record.set_kind(plan.job.kind());
  record.set_user(user);
  record.set_priority(plan.job.priority());
  record.set_submitted(WallTime());
  for (const std::string& warning : plan.warnings) record.add_warnings(Printable(warning));
  record.set_shots(plan.BatchSize(0));
  record.set_rank_bytes(plan.stages.at(0).rank_bytes);
  record.set_array_bytes(plan.stages.at(0).array_bytes);
  record.set_server_bytes(plan.server_bytes);
  record.set_shot_cost(plan.stages.at(0).shot_cost);
  return record;
}

/// Space may be freed before the job needs it, so a lack of it is only a warning.
void WarnOfDisk(const JobPlan& plan, const std::filesystem::path& state,
                google::protobuf::RepeatedPtrField<std::string>& warnings) {
  std::error_code unknown;
  const std::uintmax_t free = std::filesystem::space(state, unknown).available;
  if (unknown || plan.disk_bytes <= free) return;
  warnings.Add(
      fmt::format("the job may need {} in fwid's state directory, which has {} free. It pauses if "
                  "the disk fills.",
                  ShowBytes(plan.disk_bytes), ShowBytes(free)));
}

}  // namespace

void Submissions::RequireUploads(const v1::JobSpec& spec, const std::string& user) const {
  for (const v1::JobInput& input : spec.inputs()) {
    if (!input.has_server_path()) store_.uploads.Require(user, input);
  }
}

std::shared_ptr<const JobPlan> Submissions::Plan(v1::JobSpec& spec, const Exchange& call,
                                                 bool is_problem) const {
  RequireUploads(spec, call.caller().name);
  const ServerInputs inputs(spec, store_.uploads, store_.data_roots);
  std::shared_ptr<const JobPlan> plan =
      (is_problem ? PlanProblem : PlanJob)(spec.job(), inputs, [&](std::int64_t, std::int64_t) {
        if (call.abandoned()) throw RpcError(RpcCode::kCancelled, "the caller has gone");
      });
  inputs.Stamp(spec);
  *spec.mutable_job() = plan->job;
  return plan;
}

v1::CheckResponse Submissions::Check(const v1::CheckRequest& request, const Exchange& call) const {
  v1::JobSpec spec = SpecOf(request);
  const std::shared_ptr<const JobPlan> plan = Plan(spec, call);
  v1::CheckResponse response;
  response.set_report(Printable(Describe(*plan)));
  for (const std::string& warning : plan->warnings) response.add_warnings(Printable(warning));
  WarnOfDisk(*plan, store_.directory.root(), *response.mutable_warnings());
  return response;
}

std::optional<v1::JobStatus> Submissions::Earlier(const std::string& user,
                                                  const std::string& request_id,
                                                  const std::string& fingerprint) const {
  const JobId id = store_.jobs.FindRequest(user, request_id);
  if (id == 0) return std::nullopt;
  const v1::JobSpec spec = store_.jobs.Spec(id);
  try {
    if (spec.fingerprint() != fingerprint) throw InputError("Its keys or its files differ.");
    CheckStamps(spec);
  } catch (const InputError& difference) {
    throw RpcError(RpcCode::kAlreadyExists,
                   fmt::format("That request id belongs to job {}. {}", id, difference.what()));
  }
  return scheduler_.Status(id);
}

v1::JobStatus Submissions::Submit(const v1::SubmitRequest& request, const Exchange& call) {
  return Queue(SpecOf(request), request.request_id(), call, /*is_problem=*/false);
}

v1::JobStatus Submissions::OpenProblem(const v1::OpenProblemRequest& request,
                                       const Exchange& call) {
  return Queue(SpecOf(request), request.request_id(), call, /*is_problem=*/true);
}

v1::JobStatus Submissions::Queue(v1::JobSpec spec, const std::string& request_id,
                                 const Exchange& call, bool is_problem) {
  const std::string& user = call.caller().name;
  if (auto earlier = Earlier(user, request_id, spec.fingerprint())) return *earlier;
  std::shared_ptr<const JobPlan> plan = Plan(spec, call, is_problem);

  const std::lock_guard lock(inserting_);
  if (auto earlier = Earlier(user, request_id, spec.fingerprint())) return *earlier;
  RequireUploads(spec, user);
  v1::JobRecord record = NewRecord(*plan, user);
  if (is_problem) record.set_kind(std::string(kProblemKind));
  WarnOfDisk(*plan, store_.directory.root(), *record.mutable_warnings());
  if (const v1::SiteCheck check = CheckCertificate(store_); check.level() != kCheckOk) {
    record.add_warnings(check.text() + " " + check.cure());
  }
  store_.jobs.Insert(record, spec, request_id);
  LogInfo("Job {}: submitted by {}", record.id(), user);
  return scheduler_.Add(record.id(), std::move(plan));
}

}  // namespace fwi
