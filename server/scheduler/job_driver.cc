#include "server/scheduler/job_driver.h"

#include <algorithm>
#include <utility>

#include "common/evaluation/capabilities.h"
#include "common/job/inverted_parameters.h"
#include "common/job/job_keys.h"
#include "server/store/kept_index.h"

namespace fwi {
namespace {

/// The samples of a gather as they travel to a pool. Ranks read files on the server themselves.
std::uint64_t SentBytes(const SurveyIndex& survey, int shot) {
  const auto in_place = [](const IndexedFile& one) { return IsServerPath(one.file.name); };
  if (std::ranges::all_of(survey.files, in_place)) return 0;
  return sizeof(float) * survey.geometry.gathers.at(shot).traces() * survey.time.samples;
}

/// What a rank of the first release takes for its sums. Each is 16 bytes at every node of the
/// model, and is copied twice more on its way to the server.
std::uint64_t DenseSumBytes(const Work& work) {
  constexpr std::uint64_t kBytesPerNode = 48;
  const v1::Evaluation& evaluation = work.evaluation;
  if (evaluation.task() != v1::Evaluation::GRADIENT) return 0;
  const int sums = 1 + evaluation.source_illumination() + evaluation.receiver_illumination();
  return kBytesPerNode * sums * work.arrays.at("vp")->size();
}

}  // namespace

void DeleteUnfinished(const std::filesystem::path& folder) {
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().filename().string().starts_with('.')) {
      std::filesystem::remove_all(entry);
    } else if (entry.is_directory()) {
      DeleteUnfinished(entry);
    }
  }
}

const JobPlan& JobDriver::Plan(std::shared_ptr<const JobPlan> plan, const IndexProgress& progress) {
  spec_ = store_.jobs.Spec(job_);
  CheckInputs();
  plan_ = plan ? std::move(plan)
               : PlanJob(AsItBegan(spec_.job()),
                         ServerInputs(spec_, store_.uploads, store_.data_roots,
                                      store_.directory.JobFolder(job_)),
                         progress);
  return *plan_;
}

JobDriver::Step JobDriver::Load(int step_threads, bool is_problem) {
  const std::filesystem::path folder = store_.directory.JobFolder(job_);
  if (std::filesystem::create_directories(folder / "results")) {
    SyncFolder(folder);
    SyncFolder(folder.parent_path());
  }
  DeleteUnfinished(folder / "results");
  KeepIndex(plan_->survey, IndexPath(folder, "data.observed"));
  KeepIndex(plan_->synthetic, IndexPath(folder, "data.synthetic"));
  JobArchive::Restored restored = archive_.Restore();
  number_ = restored.number;
  if (is_problem) {
    auto problem = std::make_unique<ProblemMachine>(plan_, folder / "results", restored.checkpoint);
    problem_ = problem.get();
    machine_ = std::move(problem);
  } else {
    machine_ =
        MakeJobMachine(plan_, folder / "results", restored.checkpoint, {.threads = step_threads});
  }

  Step step = Describe();
  step.transition.log = std::move(restored.notes);
  if (number_ > 0) {
    step.transition.log.push_back(fmt::format("Going on from checkpoint {}, at iteration {}",
                                              number_, step.progress.iteration()));
  } else if (plan_->kind == JobKind::kInvert && !archive_.FindModel({})) {
    step.transition.model = {plan_->model.grid(), plan_->model.medium.vp};
    for (const std::string& name : ExtraParametersOf(*plan_))
      step.transition.model->others[name] = plan_->model.medium.ArrayNamed(name);
  }
  return step;
}

JobDriver::Step JobDriver::Pose(const PosedModel& model) {
  problem_->Pose(model);
  return Describe();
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
  if (!step.IsLast()) step.checkpoint = machine_->Save();
  return step;
}

JobDriver::Step JobDriver::Describe() {
  Step step{.number = number_, .progress = machine_->progress(), .outcome = machine_->outcome()};
  if (problem_ && problem_->awaits_model()) {
    step.awaits_model = true;
    step.answer = problem_->TakeAnswer();
  } else if (const Work* work = machine_->work()) {
    step.round = MakeRound(*work);
  }
  return step;
}

std::shared_ptr<const Round> JobDriver::MakeRound(const Work& work) {
  Round round{.shots = work.shots,
              .shot_cost = work.shot_cost,
              .dense_bytes = DenseSumBytes(work),
              .needs = NeedsOf(work.evaluation)};
  WeighGathers(work, round);
  round.lease.set_job(std::to_string(job_));
  round.lease.set_input_key(fmt::format("{}/{}", store_.id, job_));
  round.lease.set_evaluation_number(number_ + 1);
  round.lease.set_rank_bytes(work.rank_bytes);
  *round.lease.mutable_evaluation() = work.evaluation;
  round.anchors.swap(*round.lease.mutable_evaluation()->mutable_anchors());
  for (const auto& [name, values] : work.arrays) {
    v1::Lease::Array& array = *round.lease.add_arrays();
    array.set_name(name);
    array.set_sha256(archive_.hashes().Of(values));
    array.set_values(values->size());
    if (round.arrays.emplace(array.sha256(), values).second) {
      round.lease.set_array_bytes(round.lease.array_bytes() + values->size_bytes());
    }
  }
  round.name_shot = [plan = plan_](int shot) {
    return fmt::format("Shot {} (gather {} of {})", plan->survey.geometry.gathers.at(shot).record,
                       shot + 1, plan->shots());
  };
  return std::make_shared<const Round>(std::move(round));
}

void JobDriver::WeighGathers(const Work& work, Round& round) const {
  constexpr double kLargestDenseBytes = 2e9;  // A message ends at 2^31, with the positions in it.
  double samples = 0;
  double input_bytes = 0;
  for (const int shot : work.shots) {
    const double traces = plan_->survey.geometry.gathers.at(shot).traces();
    samples = std::max(samples, traces * plan_->survey.time.samples);
    input_bytes = std::max(input_bytes, static_cast<double>(InputBytes(shot)));
  }
  const double decimated = samples / std::max(1, work.evaluation.decimation());
  const v1::Evaluation::Task task = work.evaluation.task();
  const bool returns_whole = task == v1::Evaluation::SIMULATE || task == v1::Evaluation::COMPARE;
  const double returned = returns_whole                     ? samples
                          : task == v1::Evaluation::PREDICT ? 2 * decimated
                                                            : 0;
  if (std::max(input_bytes, sizeof(float) * returned) > kLargestDenseBytes) {
    round.needs.emplace_back(kTilesCapability);
  }
  if (task == v1::Evaluation::GRADIENT || task == v1::Evaluation::COMPARE) {
    round.compared_samples = decimated;
  }
}

JobArchive::Staged JobDriver::Stage(const Step& step) {
  const SharedArray& ground = plan_->model.ground;
  return archive_.Stage(step.number, step.checkpoint, step.transition.model, plan_->job.model(),
                        ground ? *ground : std::span<const float>());
}

}  // namespace fwi
