#include "worker/wave/forward_field.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "common/physics/checkpoint_schedule.h"

namespace fwi {
namespace {

/// An error of relative size r changes the energy by r^2 or more, so this allows 0.3%.
constexpr double kEnergyTolerance = 1e-5;
/// CARFS can undo about this many steps, so closer checkpoints would be wasted.
constexpr int kLeastCarfsSpacing = 24;

/// Writes to each page, so that a shot takes the memory that was planned for it from its start,
/// wherever its waves then go. The system clears a new page first, which is worth every thread.
template <typename T>
std::span<T> Resident(std::span<T> array, int threads) {
  const std::size_t size = array.size();
#pragma omp parallel for schedule(static) num_threads(threads) if (threads > 1)
  for (std::size_t i = 0; i < size; i += 4096 / sizeof(T)) array[i] = 0;
  return array;
}

}  // namespace

ForwardField::ForwardField(Propagator& propagator, const ShotPlan& plan, int snapshot_stride,
                           const Reach& reach, Acquisition source, std::vector<float> strengths,
                           const ExtraSums& extra, Arena& arena)
    : propagator_(propagator),
      plan_(plan),
      snapshot_stride_(snapshot_stride),
      stretch_steps_(plan.snapshots == 0 ? plan.steps : plan.snapshots * snapshot_stride),
      stretches_((plan.steps + stretch_steps_ - 1) / stretch_steps_),
      reach_(reach),
      extra_(extra),
      source_(std::move(source)),
      source_cells_(arena.TakeZeros(source_.size())),
      strengths_(std::move(strengths)),
      field_(MakeWavefield(propagator.scheme(), arena)) {
  const Scheme& scheme = propagator.scheme();
  const float unit = 1;
  source_.Spread(&unit, source_cells_.data());
  const std::size_t values = SnapshotValues(scheme.layout, scheme.anisotropic);
  const std::size_t rows = SnapshotScales(scheme.layout);
  const int threads = propagator.threads();
  const std::span<std::int16_t> packed =
      Resident(arena.Take<std::int16_t>(values * plan.snapshots), threads);
  const std::span<float> scales = Resident(arena.Take<float>(rows * plan.snapshots), threads);
  for (int i = 0; i < plan.snapshots; ++i) {
    snapshots_.push_back({&packed[i * values], &scales[i * rows]});
  }
  for (int i = 0; i < plan.checkpoints; ++i) {
    slots_.push_back(Resident(arena.Take<float>(field_.all.size()), threads));
  }
}

int ForwardField::FirstStep(int stretch) const {
  return std::min(stretch * stretch_steps_, plan_.steps);
}

Snapshot ForwardField::SnapshotAt(int step) const {
  if (snapshots_.empty() || step % snapshot_stride_ != 0) return {};
  return snapshots_[step / snapshot_stride_ % snapshots_.size()];
}

void ForwardField::Run(Receivers& receivers) {
  Approach(stretches_ - 1, &receivers);
  AdvanceTo(plan_.steps, true, &receivers);
}

void ForwardField::Recall(int stretch) {
  if (stretch == stretches_ - 1) return;
  const bool carfs = plan_.storage == Storage::kCarfs;
  if (carfs) {
    if (UndoTo(stretch)) return;
    ++restarts_;
  }
  Restore(stretch);
  Approach(stretch, nullptr);
  AdvanceTo(FirstStep(stretch + 1) - snapshot_stride_ + 1, true, nullptr);
}

StepTask ForwardField::TaskAt(int step, bool store, Direction direction) const {
  return {.active = reach_.At(step),
          .injection = {source_.cells(), source_cells_.data(), 0, 1, {strengths_[step]}},
          .snapshot = store ? SnapshotAt(step) : Snapshot{},
          .visitor = store ? extra_.Storing(step, field_, direction) : RunVisitor{}};
}

void ForwardField::AdvanceTo(int step, bool store, Receivers* receivers) {
  const bool measures = plan_.storage == Storage::kCarfs && receivers != nullptr;
  std::vector<StepTask> tasks;
  while (step_ < step) {
    int end = std::min(step, step_ + propagator_.batch_steps());
    if (measures) end = std::min(end, FirstStep(step_ / stretch_steps_ + 1));
    tasks.clear();
    for (int next = step_; next < end; ++next) tasks.push_back(TaskAt(next, store || measures));
    if (receivers != nullptr) receivers->Listen(step_, tasks);
    propagator_.Advance(field_, tasks);
    if (receivers != nullptr) receivers->Collect();
    if (measures && step_ % stretch_steps_ == 0) energies_.push_back(SnapshotEnergy());
    step_ = end;
  }
}

void ForwardField::Approach(int target, Receivers* receivers) {
  const int unit =
      plan_.storage == Storage::kCarfs ? std::max(kLeastCarfsSpacing / stretch_steps_, 1) : 1;
  for (int stretch = step_ / stretch_steps_;;) {
    const int free_slots = static_cast<int>(slots_.size() - saved_.size());
    stretch += unit * StretchesToNextCheckpoint((target - stretch) / unit + 1, free_slots);
    if (stretch >= target) break;
    AdvanceTo(FirstStep(stretch), false, receivers);
    std::ranges::copy(field_.all, slots_[saved_.size()].begin());
    saved_.push_back({stretch, field_.compact_depth});
  }
  AdvanceTo(FirstStep(target), false, receivers);
}

void ForwardField::Restore(int stretch) {
  while (!saved_.empty() && saved_.back().stretch > stretch) {
    saved_.pop_back();
  }
  if (saved_.empty()) {
    field_.Clear();
    step_ = 0;
  } else {
    std::ranges::copy(slots_[saved_.size() - 1], field_.all.begin());
    field_.compact_depth = saved_.back().compact_depth;
    step_ = FirstStep(saved_.back().stretch);
  }
}

bool ForwardField::UndoTo(int stretch) {
  while (step_ > FirstStep(stretch)) {
    --step_;
    propagator_.Undo(field_, TaskAt(step_, step_ == FirstStep(stretch), Direction::kBackward));
  }
  return std::abs(SnapshotEnergy() - energies_[stretch]) <= kEnergyTolerance * energies_[stretch];
}

double ForwardField::SnapshotEnergy() const {
  const Scheme& scheme = propagator_.scheme();
  const int count = scheme.layout.row_length() * scheme.stresses();
  const Snapshot& snapshot = snapshots_.front();
  double energy = 0;
  for (int x = 0; x < scheme.layout.shape[kX]; ++x) {
    for (int y = 0; y < scheme.layout.shape[kY]; ++y) {
      const std::ptrdiff_t row = scheme.layout.Row(x, y);
      std::int64_t sum = 0;
      for (const std::int16_t value : std::span(snapshot.values + row * count, count)) {
        sum += value * value;
      }
      energy += static_cast<double>(sum) * snapshot.scales[row] * snapshot.scales[row];
    }
  }
  return energy;
}

}  // namespace fwi
