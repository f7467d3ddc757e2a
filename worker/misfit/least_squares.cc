// Least squares: J = dt / 2 * sum of (f - g)^2.

#include <numeric>

#include "worker/misfit/misfit_factory.h"
#include "worker/misfit/parallel.h"

namespace fwi {
namespace {

class LeastSquares final : public Misfit {
 public:
  explicit LeastSquares(int threads) : threads_(threads) {}

 private:
  MisfitResult Compute(const Gather& synthetic, const Gather& observed, std::span<const float>,
                       Gather& adjoint_source) const override {
    const double dt = observed.time.dt;
    std::vector<double> values(observed.traces());
    ForEachRange(observed.traces(), 256, threads_, [&](int first, int end) {
      for (int trace = first; trace < end; ++trace) {
        if (observed.IsDead(trace)) continue;
        const auto f = synthetic.Trace(trace);
        const auto g = observed.Trace(trace);
        const auto adjoint = adjoint_source.Trace(trace);
        double sum = 0;
        for (std::size_t i = 0; i < f.size(); ++i) {
          const double residual = static_cast<double>(f[i]) - g[i];
          sum += residual * residual;
          adjoint[i] = static_cast<float>(dt * residual);
        }
        values[trace] = 0.5 * dt * sum;
      }
    });
    return {.value = std::accumulate(values.begin(), values.end(), 0.0)};
  }

  int threads_;
};

}  // namespace

std::unique_ptr<Misfit> Make(MisfitTag<RowNumber("l2")>, const MisfitOptions&, int threads) {
  return std::make_unique<LeastSquares>(threads);
}

}  // namespace fwi
