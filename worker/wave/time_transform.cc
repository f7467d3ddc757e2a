#include "worker/wave/time_transform.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "common/signal/fft.h"

// Times are in steps since Clock::start, and frequencies in radians a step.

namespace fwi {
namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;

/// The true frequency that the solver shows at `theta`. It goes on in a straight line above the
/// band, so that nothing is delayed more than the band's edge is.
double TrueFrequency(const Clock& clock, double theta) {
  const double inside = std::min(theta, clock.max_phase_step);
  return 2 * std::sin(inside / 2) + (theta - inside) * std::cos(inside / 2);
}

/// The slope of TrueFrequency. What happens at time t shows in the solver at t times this.
double Slope(const Clock& clock, double theta) {
  return std::cos(std::min(theta, clock.max_phase_step) / 2);
}

/// A sinc under a Gaussian window, as a function of frequency.
struct GaussianLowPass {
  double cutoff;
  double width;

  /// The sharpest that is negligible beyond `reach` steps and treats the band alike.
  static GaussianLowPass Within(const Clock& clock, double reach) {
    const double width = 3 / reach;
    return {std::min(clock.max_phase_step + 2 * width, std::numbers::pi / clock.record_stride),
            width};
  }
  double operator()(double theta) const {
    return 0.5 * std::erfc((theta - cutoff) / (std::numbers::sqrt2 * width));
  }
};

/// This reach makes the filter fall from 0.98 at the band's edge to 0.02 at 1.4 times it.
double FullReach(const Clock& clock) { return 30 / clock.max_phase_step; }

/// A filter that is shortened near the last record, and so passes more above the band, saves
/// running the solver far beyond the last sample.
enum class NearTheEnd { kShorten, kStaySharp };

/// The response that makes a running sum of the records their integral over true time:
///   (1 - exp(i theta stride)) / (-i true(theta)).
std::complex<double> SumToIntegral(const Clock& clock, double theta) {
  if (theta == 0) return clock.record_stride;
  const double half = theta * clock.record_stride / 2;
  return std::polar(2 * std::sin(half) / TrueFrequency(clock, theta), half);
}

// The weight of the record at time tau in the sample at time t is
//   stride / (2 pi) integral of filter(theta) slope(theta) exp(i (theta tau - true(theta) t)),
// which one short inverse transform gives for every tau near t.
BandedMatrix ResamplingMatrix(const Clock& clock, const TimeAxis& time, Reading reading,
                              NearTheEnd near_the_end) {
  const int stride = clock.record_stride;
  const double least_slope = Slope(clock, clock.max_phase_step);
  const double full_reach = FullReach(clock);
  const double side = std::hypot(full_reach, 3.5 * std::cbrt(clock.steps / 8.0));
  RealFft fft(
      FastFftLength(static_cast<int>((2 * side + (1 - least_slope) * clock.steps) / stride) + 12));
  const int length = fft.length();
  const auto theta_of = [&](int bin) { return kFullTurn * bin / length / stride; };
  const auto time_of = [&](int sample) {
    return (time.At(sample) - clock.start) / clock.time_step;
  };

  std::vector<std::complex<double>> phases(length);
  std::vector<std::complex<double>> turns(length);
  for (int bin = 0; bin < length; ++bin) {
    const double frequency = TrueFrequency(clock, theta_of(bin));
    phases[bin] = std::polar(1.0, theta_of(bin) - frequency * time_of(0));
    if (reading == Reading::kIntegral) phases[bin] *= SumToIntegral(clock, theta_of(bin));
    turns[bin] = std::polar(1.0, -frequency * time.dt / clock.time_step);
  }

  BandedMatrix matrix(clock.records());
  std::vector<double> gains(length);
  double reach = 0;
  for (int sample = 0; sample < time.samples; ++sample) {
    const double t = time_of(sample);
    const double room = near_the_end == NearTheEnd::kStaySharp
                            ? full_reach
                            : std::min(std::floor((clock.steps - t) / stride) * stride, full_reach);
    if (room != reach) {
      reach = room;
      const GaussianLowPass filter = GaussianLowPass::Within(clock, reach);
      for (int bin = 0; bin < length; ++bin) {
        gains[bin] = filter(theta_of(bin)) * Slope(clock, theta_of(bin));
      }
    }
    fft.spectrum()[0] = gains[0] * phases[0];
    for (int bin = 1; bin <= length / 2; ++bin) {
      fft.spectrum()[bin] =
          gains[bin] * phases[bin] + gains[length - bin] * std::conj(phases[length - bin]);
    }
    fft.Inverse();
    for (int bin = 0; bin < length; ++bin) phases[bin] *= turns[bin];

    const auto record_at = [&](double step) {
      return static_cast<int>(std::clamp<double>((step - 1) / stride + 1, 0, clock.records()));
    };
    const int first = record_at(t * least_slope - side);
    const std::span<float> row = matrix.AddRow(first, std::max(record_at(t + side) - first, 0));
    const std::span<const double> weights = fft.samples();
    for (int i = 0, at = first % length; i < std::ssize(row); ++i) {
      row[i] = static_cast<float>(weights[at]);
      if (++at == length) at = 0;
    }
  }
  return matrix;
}

}  // namespace

std::vector<double> IntegratedWavelet(const Signal& wavelet, const Clock& clock) {
  const double reach = FullReach(clock);
  const GaussianLowPass filter = GaussianLowPass::Within(clock, reach);
  const double interval = wavelet.time.dt / clock.time_step;
  const double first_time = (wavelet.time.start - clock.start) / clock.time_step;
  const int margin = static_cast<int>(2 * reach);
  const int last_time = clock.steps - clock.gradient_steps + margin;
  RealFft fft(FastFftLength(last_time + 2 * margin));

  // The wavelet holds nothing above its own Nyquist frequency.
  std::vector<std::complex<double>> phases;
  std::vector<std::complex<double>> turns;
  for (int bin = 0; bin < fft.length() / 2; ++bin) {
    const double theta = kFullTurn * bin / fft.length();
    const double frequency = TrueFrequency(clock, theta);
    if (filter(theta) < 1e-6 || frequency * interval >= std::numbers::pi) break;
    phases.push_back(std::polar(interval * filter(theta), -frequency * first_time));
    turns.push_back(std::polar(1.0, -frequency * interval));
  }
  const std::span<std::complex<double>> spectrum = fft.spectrum();
  std::ranges::fill(spectrum, 0.0);
  for (std::size_t i = 0; i < wavelet.values.size(); ++i) {
    if (first_time + interval * i > last_time) break;
    for (std::size_t bin = 0; bin < phases.size(); ++bin) {
      spectrum[bin] += wavelet.values[i] * phases[bin];
      phases[bin] *= turns[bin];
    }
  }
  fft.Inverse();

  // The sum starts with the filter's precursor, which has wrapped round to the end.
  double sum = 0;
  for (const double early : fft.samples().last(margin)) sum += early;
  std::vector<double> integral(clock.steps);
  for (int step = 0; step < clock.steps; ++step) {
    sum += fft.samples()[step];
    integral[step] = sum * clock.time_step;
  }
  return integral;
}

std::span<float> BandedMatrix::AddRow(int first_column, int count) {
  first_column_.push_back(first_column);
  weights_.resize(weights_.size() + count);
  starts_.push_back(weights_.size());
  return std::span(weights_).last(count);
}

BandedMatrix BandedMatrix::Transposed() const {
  std::vector<int> first(columns_, 0);
  std::vector<int> end(columns_, 0);
  for (int row = 0; row < rows(); ++row) {
    for (std::size_t i = 0; i < Row(row).size(); ++i) {
      const std::size_t column = first_column(row) + i;
      if (end[column] == 0) first[column] = row;
      end[column] = row + 1;
    }
  }
  BandedMatrix transposed(rows());
  for (int column = 0; column < columns_; ++column) {
    transposed.AddRow(first[column], end[column] - first[column]);
  }
  for (int row = 0; row < rows(); ++row) {
    for (std::size_t i = 0; i < Row(row).size(); ++i) {
      const std::size_t column = first_column(row) + i;
      transposed.weights_[transposed.starts_[column] + row - first[column]] = Row(row)[i];
    }
  }
  return transposed;
}

BandedMatrix RecordsToSamples(const Clock& clock, const TimeAxis& time, Reading reading) {
  Clock output = clock;
  output.steps -= clock.gradient_steps;
  return ResamplingMatrix(output, time, reading, NearTheEnd::kShorten);
}

BandedMatrix SamplesToRecords(const Clock& clock, const TimeAxis& time, Reading reading) {
  return ResamplingMatrix(clock, time, reading, NearTheEnd::kStaySharp).Transposed();
}

}  // namespace fwi
