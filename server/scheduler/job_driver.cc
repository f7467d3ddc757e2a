#include "server/scheduler/job_driver.h"

#include <algorithm>
#include <utility>

#include "common/job/job_keys.h"

namespace fwi {
namespace {

/// What a crash left half written, which can be as large as a survey.
void DeleteUnfinished(const std::filesystem::path& folder) {
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().filename().string().starts_with('.')) {
      std::filesystem::remove_all(entry);
    } else if (entry.is_directory()) {
      DeleteUnfinished(entry);
    }
  }
}

/// The samples of a gather as they travel to a pool. Ranks read files on the server themselves.
std::uint64_t SentBytes(const SurveyIndex& survey, int shot) {
  const auto in_place = [](const IndexedFile& one) { return IsServerPath(one.file.name); };
  if (std::ranges::all_of(survey.files, in_place)) return 0;
  return sizeof(float) * survey.geometry.gathers.at(shot).traces() * survey.time.samples;
}

}  // namespace

JobDriver::Step JobDriver::Load(std::shared_ptr<const JobPlan> plan,
                                const IndexProgress& progress) {
  spec_ = store_.jobs.Spec(job_);
  CheckInputs();
  plan_ = plan ? std::move(plan)
               : PlanJob(AsItBegan(spec_.job()),
                         ServerInputs(spec_, store_.uploads, store_.data_roots), progress);
  const std::filesystem::path folder = store_.directory.JobFolder(job_);
  if (std::filesystem::create_directories(folder / "results")) {
    SyncFolder(folder);
    SyncFolder(folder.parent_path());
  }
  DeleteUnfinished(folder / "results");
  JobArchive::Restored restored = archive_.Restore();
  number_ = restored.number;
  machine_ = MakeJobMachine(plan_, folder / "results", restored.checkpoint);

  Step step = Describe();
  step.transition.log = std::move(restored.notes);
  if (number_ > 0) {
    step.transition.log.push_back(fmt::format("Going on from checkpoint {}, at iteration {}",
                                              number_, step.progress.iteration()));
  } else if (plan_->kind == JobKind::kInvert && !archive_.FindModel({})) {
    step.transition.model = {plan_->model.grid(), plan_->model.medium.vp};
  }
  return step;
}

void JobDriver::Absorb(ReceivedReport& received) {
  for (v1::ShotOutput& output : received.report.outputs) machine_->Accept(std::move(output));
  received.decoder.MergeSums(sums_);
}

std::uint64_t JobDriver::InputBytes(int shot) const {
  return SentBytes(plan_->survey, shot) + SentBytes(plan_->synthetic, shot);
}

JobDriver::Step JobDriver::Advance() {
  CheckInputs();
  Transition transition = machine_->Advance(std::exchange(sums_, {}));
  ++number_;
  Step step = Describe();
  step.transition = std::move(transition);
  if (step.round) step.checkpoint = machine_->Save();
  return step;
}

JobDriver::Step JobDriver::Describe() {
  Step step{.number = number_, .progress = machine_->progress(), .outcome = machine_->outcome()};
  const Work* work = machine_->work();
  if (work == nullptr) return step;
  Round round{.shots = work->shots, .shot_cost = work->shot_cost};
  round.lease.set_job(std::to_string(job_));
  round.lease.set_input_key(fmt::format("{}/{}", store_.id, job_));
  round.lease.set_evaluation_number(number_ + 1);
  round.lease.set_rank_bytes(work->rank_bytes);
  *round.lease.mutable_evaluation() = work->evaluation;
  for (const auto& [name, values] : work->arrays) {
    v1::Lease::Array& array = *round.lease.add_arrays();
    array.set_name(name);
    array.set_sha256(archive_.hashes().Of(values));
    array.set_values(values->size());
    round.arrays[array.sha256()] = values;
  }
  round.name_shot = [plan = plan_](int shot) {
    return fmt::format("Shot {} (gather {} of {})", plan->survey.geometry.gathers.at(shot).record,
                       shot + 1, plan->shots());
  };
  step.round = std::make_shared<const Round>(std::move(round));
  return step;
}

JobArchive::Staged JobDriver::Stage(const Step& step) {
  const SharedArray& ground = plan_->model.ground;
  return archive_.Stage(step.number, step.checkpoint, step.transition.model, plan_->job.model(),
                        ground ? *ground : std::span<const float>());
}

}  // namespace fwi
