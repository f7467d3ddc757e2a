// The sum over receiver lines of W2^2 between (f + c) and (g + c), each taken as a density on the
// unit square that the line and the record span (Yang et al. 2018, eq. 34 to 49).

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/error.h"
#include "worker/misfit/lift.h"
#include "worker/misfit/misfit_factory.h"
#include "worker/misfit/monge_ampere.h"
#include "worker/misfit/observed_scales.h"
#include "worker/misfit/parallel.h"

namespace fwi {
namespace {

/// Spreads the traces of a line over equal columns, about one median spacing wide. A trace reaches
/// halfway to its neighbours, so an even line has one column for each trace.
class LineColumns {
 public:
  LineColumns(const ReceiverLine& line, int samples) {
    // In median spacings. A longer gap is closed up, or the traces beside it would outweigh the
    // rest; a shorter one is opened, so that every trace counts.
    constexpr double kLongestStep = 4;
    constexpr double kShortestStep = 0.25;
    const double spacing = MedianSpacing({&line, 1});
    const auto step_after = [&](int k) {
      if (k < 0 || k + 1 == line.size() || spacing == 0) return 1.0;
      return std::clamp((line.positions[k + 1] - line.positions[k]) / spacing, kShortestStep,
                        kLongestStep);
    };
    std::vector<double> edges{0};
    for (int k = 0; k < line.size(); ++k) {
      edges.push_back(edges.back() + 0.5 * (step_after(k - 1) + step_after(k)));
    }
    square_ = {.traces = static_cast<int>(std::lround(edges.back())), .samples = samples};
    const double to_columns = square_.traces / edges.back();
    for (int k = 0; k < line.size(); ++k) {
      const double from = edges[k] * to_columns;
      const double to = std::min<double>(edges[k + 1] * to_columns, square_.traces);
      for (int column = static_cast<int>(from); column < to; ++column) {
        const double width = std::min<double>(to, column + 1) - std::max<double>(from, column);
        overlaps_.push_back({line.traces[k], column * samples, width});
      }
    }
  }

  const UnitSquare& square() const { return square_; }

  std::vector<double> Masses(const Gather& gather, const Lift& lift) const {
    std::vector<double> masses(square_.size());
    for (const Overlap& overlap : overlaps_) {
      const auto trace = gather.Trace(overlap.trace);
      for (int i = 0; i < square_.samples; ++i) {
        masses[overlap.first_cell + i] += overlap.width * lift.Value(trace[i]);
      }
    }
    return masses;
  }

  /// The transpose of the derivative of Masses.
  void AddDerivative(const Gather& gather, const Lift& lift, std::span<const double> per_mass,
                     Gather& per_sample) const {
    for (const Overlap& overlap : overlaps_) {
      const auto trace = gather.Trace(overlap.trace);
      const auto out = per_sample.Trace(overlap.trace);
      for (int i = 0; i < square_.samples; ++i) {
        out[i] += static_cast<float>(overlap.width * lift.Slope(trace[i]) *
                                     per_mass[overlap.first_cell + i]);
      }
    }
  }

 private:
  struct Overlap {
    int trace;
    int first_cell;
    double width;
  };

  UnitSquare square_;
  std::vector<Overlap> overlaps_;
};

/// Returns the mean that it divided by.
double ScaleToUnitMean(std::vector<double>& masses) {
  const double mean = std::accumulate(masses.begin(), masses.end(), 0.0) / std::ssize(masses);
  for (double& mass : masses) mass /= mean;
  return mean;
}

double TransportLine(const Gather& synthetic, const Gather& observed, const ReceiverLine& line,
                     const Lift& lift, int threads, Gather& adjoint_source) {
  const LineColumns columns(line, observed.time.samples);
  std::vector<double> source = columns.Masses(synthetic, lift);
  std::vector<double> target = columns.Masses(observed, lift);
  const double mean_mass = ScaleToUnitMean(source);
  ScaleToUnitMean(target);

  auto [value, gradient] = TransportOnSquare(columns.square(), source, target, threads);
  const double level =
      std::inner_product(source.begin(), source.end(), gradient.begin(), 0.0) / std::ssize(source);
  for (double& slope : gradient) slope = (slope - level) / mean_mass;
  columns.AddDerivative(synthetic, lift, gradient, adjoint_source);
  return value;
}

class GlobalW2 final : public Misfit {
 public:
  GlobalW2(double shift, int threads) : shift_(shift), threads_(threads) {}

 private:
  MisfitResult Compute(const Gather& synthetic, const Gather& observed, std::span<const float>,
                       Gather& adjoint_source) const override {
    // The equation needs positive densities even when the data never dip below zero.
    constexpr double kLowestKnee = 1e-3;
    Lift lift = Lift::For(observed, shift_);
    lift.knee = std::max(lift.knee, kLowestKnee * std::ranges::max(observed.samples));

    const std::vector<ReceiverLine> lines = LiveReceiverLines(observed);
    std::vector<double> values(lines.size());
    ForEachRange(std::ssize(lines), 1, threads_, [&](int line, int) {
      try {
        values[line] = TransportLine(synthetic, observed, lines[line], lift,
                                     lines.size() == 1 ? threads_ : 1, adjoint_source);
      } catch (const NumericalError& error) {
        throw NumericalError(fmt::format(
            "w2-global did not converge on the line from trace {} to trace {}: {}. Check that the "
            "synthetic and observed amplitudes agree, then raise misfit.shift (now {}) or lower "
            "the band.",
            lines[line].traces.front() + 1, lines[line].traces.back() + 1, error.what(), shift_));
      }
    });
    return {.value = std::accumulate(values.begin(), values.end(), 0.0)};
  }

  double shift_;
  int threads_;
};

}  // namespace

std::unique_ptr<Misfit> Make(MisfitTag<RowNumber("w2-global")>, const MisfitOptions& options,
                             int threads) {
  return std::make_unique<GlobalW2>(options.Number(misfit_key::kShift).value(), threads);
}

}  // namespace fwi
