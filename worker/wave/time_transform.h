#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/physics/shot_arrays.h"
#include "common/survey/gather.h"

// Leapfrog at theta radians a step behaves exactly as continuous time does at the frequency
// (2 / dt) sin(theta / 2). Moving each frequency of the wavelet to its theta, and each frequency of
// the records back, removes the time step's dispersion (Koene et al. 2018). Both moves are linear,
// and both are folded here into the resampling between the caller's time axes and the solver's.

namespace fwi {

/// The solver's time axis. Step n takes the stresses from `start + n time_step` to the next time,
/// and record k is taken after step `k record_stride`.
struct Clock {
  double start = 0;
  double time_step = 0;
  int steps = 0;
  int record_stride = 1;
  double max_phase_step = 0;  ///< The highest frequency that matters, in radians a step.

  int gradient_steps = 0;  ///< The last of `steps`. They change no sample of the output.

  int records() const { return RecordCount(steps, record_stride); }
  bool operator==(const Clock&) const = default;
};

/// The time integral of the transformed wavelet, half way through each step.
std::vector<double> IntegratedWavelet(const Signal& wavelet, const Clock& clock);

/// A matrix whose rows are each zero outside one range of columns.
class BandedMatrix {
 public:
  explicit BandedMatrix(int columns = 0) : columns_(columns) {}

  /// Appends a row, and returns its `count` weights, all zero, for the caller to fill.
  std::span<float> AddRow(int first_column, int count);

  int rows() const { return static_cast<int>(first_column_.size()); }
  int first_column(int row) const { return first_column_[row]; }
  std::span<const float> Row(int row) const {
    return std::span(weights_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }
  BandedMatrix Transposed() const;

 private:
  int columns_;
  std::vector<int> first_column_;
  std::vector<std::size_t> starts_{0};
  std::vector<float> weights_;
};

/// What a trace is of the quantity that was recorded.
enum class Reading {
  kValue,
  /// Its integral over time, in steps. The matrix then takes the running sums of the records.
  kIntegral,
};

/// Takes the records of a receiver to point samples on `time`.
BandedMatrix RecordsToSamples(const Clock& clock, const TimeAxis& time, Reading reading);

/// The transpose, within the band. Up to the last sample it passes little above the band, so that
/// sparse snapshots do not alias a rough adjoint source into the gradient.
BandedMatrix SamplesToRecords(const Clock& clock, const TimeAxis& time, Reading reading);

}  // namespace fwi
