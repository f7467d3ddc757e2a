#include "worker/wave/receivers.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "worker/wave/flush_denormals.h"
#include "worker/wave/kaiser_sinc.h"

namespace fwi {
namespace {

/// Flat to 0.2% up to 0.3 of the sampling rate.
constexpr double kTimeWindowShape = 5.4;
constexpr int kTapsBefore = kTaps / 2 - 1;

template <typename Body>
void ParallelFor(int threads, int begin, int end, Body body) {
#pragma omp parallel num_threads(threads) if (threads > 1)
  {
    const FlushDenormals flush;
#pragma omp for schedule(static)
    for (int i = begin; i < end; ++i) body(i);
  }
}

}  // namespace

Receivers::Receivers(const Propagator& propagator, const Clock& clock,
                     std::span<const Point> positions, Component component, Arena& arena)
    : propagator_(propagator),
      clock_(clock),
      acquisition_(propagator.scheme(), propagator.kernels(), positions, component),
      pitch_(RecordFloats(static_cast<int>(positions.size()))),
      records_(arena.TakeZeros(std::size_t{1} * clock.records() * pitch_)),
      window_(arena.Take<float>(std::size_t{1} * acquisition_.size() *
                                PackedRecordCount(propagator.batch_steps(), clock.record_stride))),
      weights_after_record_(clock.record_stride) {
  const double stride = clock.record_stride;
  for (int phase = 1; phase < clock.record_stride; ++phase) {
    for (int tap = 0; tap < kTaps; ++tap) {
      weights_after_record_[phase][tap] = static_cast<float>(
          KaiserSinc(tap - kTapsBefore - phase / stride, kTimeWindowShape) / stride);
    }
  }
}

void Receivers::Listen(int first_step, std::span<StepTask> tasks) {
  const int stride = clock_.record_stride;
  window_first_ = (first_step + stride - 1) / stride;
  window_end_ = (first_step + static_cast<int>(tasks.size()) - 1) / stride + 1;
  std::fill(Packed(window_first_), Packed(window_end_), 0.0F);  // For rows that are not active.
  for (int record = window_first_; record < window_end_; ++record) {
    StepTask& task = tasks[record * stride - first_step];
    task.recorded = acquisition_.cells();
    task.record = Packed(record);
  }
}

void Receivers::Collect() {
  ParallelFor(propagator_.threads(), window_first_, window_end_,
              [&](int record) { acquisition_.Sample(Packed(record), Record(record)); });
  window_first_ = window_end_ = 0;
}

void Receivers::Accumulate(int first, int direction) {
  std::vector<double> sums(pitch_);
  for (int record = first; record >= 0 && record < clock_.records(); record += direction) {
    float* values = Record(record);
    for (int i = 0; i < pitch_; ++i) values[i] = static_cast<float>(sums[i] += values[i]);
  }
}

void Receivers::WriteSamples(const BandedMatrix& matrix, std::span<const double> gains,
                             Gather& gather) const {
  ParallelFor(propagator_.threads(), 0, TraceBlocks(gather.traces()), [&](int block) {
    const int first = block * kCombineWidth;
    const int traces = std::min(kCombineWidth, gather.traces() - first);
    std::array<std::array<float, kCombineWidth>, kLineFloats> sums{};
    for (int start = 0; start < matrix.rows(); start += kLineFloats) {
      const int samples = std::min(kLineFloats, matrix.rows() - start);
      for (int i = 0; i < samples; ++i) {
        propagator_.kernels().combine(matrix.Row(start + i),
                                      Record(matrix.first_column(start + i)) + first, pitch_,
                                      sums[i].data());
      }
      for (int trace = 0; trace < traces; ++trace) {
        float* out = gather.Trace(first + trace).data() + start;
        const double gain = gains[first + trace];
        for (int i = 0; i < samples; ++i) out[i] = static_cast<float>(gain * sums[i][trace]);
      }
    }
  });
}

void Receivers::ReadSamples(const BandedMatrix& transposed, std::span<const double> gains,
                            const Gather& gather) {
  ParallelFor(propagator_.threads(), 0, TraceBlocks(gather.traces()), [&](int block) {
    const int first = block * kCombineWidth;
    std::vector<float> by_time(std::size_t{kCombineWidth} * gather.time.samples);
    for (int trace = 0; trace < std::min(kCombineWidth, gather.traces() - first); ++trace) {
      const double gain = gains[first + trace];
      std::size_t at = trace;
      for (const float sample : gather.Trace(first + trace)) {
        by_time[at] = static_cast<float>(gain * sample);
        at += kCombineWidth;
      }
    }
    for (int record = 0; record < transposed.rows(); ++record) {
      propagator_.kernels().combine(
          transposed.Row(record),
          by_time.data() + std::size_t{kCombineWidth} * transposed.first_column(record),
          kCombineWidth, Record(record) + first);
    }
  });
}

// Injecting only at the records would be the exact transpose, but would fill the adjoint field with
// images of the band, which sparse snapshots alias into the gradient. The forward field has no such
// images, so removing them changes nothing else.
void Receivers::Emit(int last_step, std::span<StepTask> tasks) {
  const int stride = clock_.record_stride;
  const int first_step = last_step - static_cast<int>(tasks.size()) + 1;
  MoveWindow(first_step / stride - kTapsBefore, last_step / stride - kTapsBefore + kTaps);
  int step = last_step;
  for (StepTask& task : tasks) {
    const int record = step / stride;
    const int phase = step-- % stride;
    if (phase == 0) {
      task.injection = {acquisition_.cells(), Packed(record), 0, 1, {1.0F / stride}};
    } else {
      task.injection = {acquisition_.cells(), Packed(record - kTapsBefore), acquisition_.size(),
                        kTaps, weights_after_record_[phase]};
    }
  }
}

void Receivers::MoveWindow(int first, int end) {
  const int kept = window_first_ == window_end_ ? 0 : std::max(end - window_first_, 0);
  window_first_ = first;
  window_end_ = end;
  if (kept > 0) {
    std::memmove(Packed(end - kept), Packed(first), sizeof(float) * kept * acquisition_.size());
  }
  ParallelFor(propagator_.threads(), first, end - kept, [&](int record) {
    std::fill(Packed(record), Packed(record + 1), 0.0F);
    if (record < 0 || record >= clock_.records()) return;
    acquisition_.Spread(Record(record), Packed(record));
  });
}

}  // namespace fwi
