#pragma once

#include <span>
#include <vector>

#include "common/survey/gather.h"
#include "worker/wave/acquisition.h"
#include "worker/wave/propagator.h"
#include "worker/wave/time_transform.h"

namespace fwi {

/// The receivers of one shot. They sample the forward field every few steps, and are then the
/// sources of the adjoint field. Points are touched only at that rate, outside the time loop.
class Receivers {
 public:
  Receivers(const Propagator& propagator, const Clock& clock, std::span<const Point> positions,
            Component component, Arena& arena);

  /// Adds recording to a batch whose first task is `first_step`.
  void Listen(int first_step, std::span<StepTask> tasks);
  /// Takes in what the batch recorded.
  void Collect();
  /// Replaces each record by the sum of it and those before, for Reading::kIntegral.
  void SumForwards() { Accumulate(0, 1); }
  /// The transpose of SumForwards.
  void SumBackwards() { Accumulate(clock_.records() - 1, -1); }
  /// Trace i of `gather` <- gains[i] matrix (its records).
  void WriteSamples(const BandedMatrix& matrix, std::span<const double> gains,
                    Gather& gather) const;

  /// Records <- transposed (gains[i] trace i of `gather`).
  void ReadSamples(const BandedMatrix& transposed, std::span<const double> gains,
                   const Gather& gather);
  /// Adds the records, interpolated to every step, as sources to a batch that runs down from
  /// `last_step`. Each batch must follow on from the one before.
  void Emit(int last_step, std::span<StepTask> tasks);

 private:
  float* Record(int record) const { return records_.data() + std::size_t{1} * record * pitch_; }
  float* Packed(int record) const {
    return window_.data() + std::ptrdiff_t{record - window_first_} * acquisition_.size();
  }
  void Accumulate(int first, int direction);
  void MoveWindow(int first, int end);

  const Propagator& propagator_;
  Clock clock_;
  Acquisition acquisition_;
  int pitch_;                 ///< Floats from one record to the next.
  std::span<float> records_;  ///< All receivers at one time, then at the next.
  /// The packed cells of the records from `window_first_` up to `window_end_`.
  std::span<float> window_;
  int window_first_ = 0;
  int window_end_ = 0;
  std::vector<std::array<float, kTaps>> weights_after_record_;
};

}  // namespace fwi
