#include "worker/misfit/monge_ampere_jacobian.h"

#include <Eigen/IterativeLinearSolvers>
#include <functional>

#include "common/signal/fft.h"
#include "worker/misfit/neumann_poisson.h"

namespace fwi {
namespace {

using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// Gives a function the interface that Eigen asks of a preconditioner.
struct FunctionPreconditioner : Eigen::IdentityPreconditioner {
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> solve;
};

struct IterativeSolution {
  std::vector<double> x;
  bool converged;
};

IterativeSolution SolveSparse(const RowMatrix& matrix, std::span<const double> right,
                              double tolerance, int most_iterations,
                              const FunctionPreconditioner& preconditioner) {
  // A copy, as Eigen's own alignment fixes the order of its sums.
  const Eigen::VectorXd b = Eigen::Map<const Eigen::VectorXd>(right.data(), matrix.rows());
  Eigen::BiCGSTAB<RowMatrix, FunctionPreconditioner> solver(matrix);
  solver.preconditioner() = preconditioner;
  solver.setTolerance(tolerance);
  solver.setMaxIterations(most_iterations);
  const Eigen::VectorXd x = solver.solve(b);
  return {{x.begin(), x.end()}, solver.info() == Eigen::Success};
}

}  // namespace

struct MongeAmpereJacobian::State {
  State(const UnitSquare& unit_square, int threads)
      : square(unit_square),
        padded(FastFftLength(square.samples)),
        poisson(padded, 0, std::pow(square.samples, 2),
                std::vector<double>(square.traces - 1, std::pow(square.traces, 2)), threads),
        matrix(square.size(), square.size()) {}

  /// x with Laplacian(x) close to b, which sums to zero. Padding to a fast length moves one edge a
  /// little, which a preconditioner can afford.
  Eigen::VectorXd InverseLaplacian(const Eigen::VectorXd& b) const {
    Eigen::MatrixXd work = Eigen::MatrixXd::Zero(padded, square.traces);
    work.topRows(square.samples) =
        -Eigen::Map<const Eigen::MatrixXd>(b.data(), square.samples, square.traces);
    poisson.Solve({work.data(), static_cast<std::size_t>(work.size())});
    Eigen::VectorXd x(b.size());
    Eigen::Map<Eigen::MatrixXd>(x.data(), square.samples, square.traces) =
        work.topRows(square.samples);
    return x;
  }

  UnitSquare square;
  int padded;
  NeumannPoisson poisson;
  RowMatrix matrix;
};

MongeAmpereJacobian::MongeAmpereJacobian(const UnitSquare& square, int threads)
    : state_(std::make_unique<State>(square, threads)) {}

MongeAmpereJacobian::~MongeAmpereJacobian() = default;

void MongeAmpereJacobian::Assemble(std::span<const StencilRow> rows) {
  const UnitSquare& square = state_->square;
  RowMatrix& matrix = state_->matrix;
  matrix.setZero();
  matrix.reserve(10 * static_cast<Eigen::Index>(square.size()));
  for (int k = 0; k < square.traces; ++k) {
    for (int i = 0; i < square.samples; ++i) {
      const int row = k * square.samples + i;
      StencilRow entries = rows[row];
      // An entry beyond an edge belongs to its mirror image.
      const bool inside_x[] = {k > 0, true, k + 1 < square.traces};
      const bool inside_t[] = {i > 0, true, i + 1 < square.samples};
      for (const int side : {0, 2}) {
        for (int n = 0; n < 3 && !inside_x[side]; ++n) entries[3 + n] += entries[3 * side + n];
      }
      for (const int side : {0, 2}) {
        for (int n = 0; n < 9 && !inside_t[side]; n += 3) entries[n + 1] += entries[n + side];
      }
      const std::array<int, 9> cells = square.Neighbours(k, i);
      matrix.startVec(row);
      double& first_column = matrix.insertBack(row, 0);
      first_column = -1;
      for (int n = 0; n < 9; ++n) {
        if (!inside_x[n / 3] || !inside_t[n % 3]) continue;
        (cells[n] == 0 ? first_column : matrix.insertBack(row, cells[n])) += entries[n];
      }
    }
  }
  matrix.finalize();
}

std::vector<double> MongeAmpereJacobian::Solve(std::span<const double> right,
                                               double tolerance) const {
  // Laplacian(x) - x_0 = b.
  const auto approximate = [this](const Eigen::VectorXd& b) {
    const double mean = b.mean();
    Eigen::VectorXd x = state_->InverseLaplacian(b.array() - mean);
    x.array() -= x[0] + mean;
    return x;
  };
  constexpr int kMostIterations = 100;
  return SolveSparse(state_->matrix, right, tolerance, kMostIterations, {{}, approximate}).x;
}

std::optional<std::vector<double>> MongeAmpereJacobian::SolveTransposed(
    std::span<const double> right, double tolerance) const {
  // Laplacian(x) = b, less sum(x) in the first equation.
  const auto approximate = [this](const Eigen::VectorXd& b) {
    Eigen::VectorXd balanced = b;
    balanced[0] -= b.sum();
    Eigen::VectorXd x = state_->InverseLaplacian(balanced);
    x.array() -= x.mean() + b.mean();
    return x;
  };
  constexpr int kMostIterations = 3000;
  auto [x, converged] =
      SolveSparse(state_->matrix.transpose(), right, tolerance, kMostIterations, {{}, approximate});
  if (!converged) return std::nullopt;
  return std::move(x);
}

}  // namespace fwi
