#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/base/shared_array.h"
#include "common/sum/exact_sum.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// Runs shots one after another on one rank, and keeps the large buffers between them.
class ShotRunner {
 public:
  explicit ShotRunner(int threads);
  ~ShotRunner();
  ShotRunner(const ShotRunner&) = delete;
  ShotRunner& operator=(const ShotRunner&) = delete;

  /// Runs one shot and adds its share to `sums`. The bytes depend on the arguments alone. It does
  /// not throw: a shot that goes wrong comes back with `failure` set.
  ///
  /// `poll` is called often, on the calling thread, and may use MPI. When it returns true the shot
  /// is abandoned, nothing is added and nothing is returned.
  std::optional<v1::ShotOutput> Run(const v1::Evaluation& evaluation, const NamedArrays& arrays,
                                    const v1::ShotInput& input, NamedSums& sums,
                                    const std::function<bool()>& poll);

  /// Gives the buffers back, for a rank that has fallen idle.
  void ReleaseMemory();

  /// The SIMD target that the kernels use on this machine, such as "AVX2".
  static std::string InstructionSet();

 private:
  struct Buffers;
  int threads_;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace fwi
