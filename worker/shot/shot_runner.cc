#include "worker/shot/shot_runner.h"

#include <new>
#include <system_error>

#include "common/base/error.h"
#include "worker/shot/shot_task.h"

namespace fwi {

struct ShotRunner::Buffers {
  explicit Buffers(int threads) : solver({threads, [this] { return *poll && (*poll)(); }}) {}

  const std::function<bool()>* poll = nullptr;
  WaveSolver solver;
};

ShotRunner::ShotRunner(int threads) : threads_(threads) {}

ShotRunner::~ShotRunner() = default;

std::optional<v1::ShotOutput> ShotRunner::Run(const v1::Evaluation& evaluation,
                                              const NamedArrays& arrays, const v1::ShotInput& input,
                                              NamedSums& sums, const std::function<bool()>& poll) {
  const auto failed = [&](v1::ShotFailure::Kind kind, const char* message) {
    v1::ShotOutput output;
    output.set_shot(input.shot());
    output.mutable_failure()->set_kind(kind);
    output.mutable_failure()->set_message(message);
    return output;
  };
  try {
    if (!buffers_) buffers_ = std::make_unique<Buffers>(threads_);
    buffers_->poll = &poll;
    return ShotTask(evaluation, arrays, input, buffers_->solver, threads_).Run(sums);
  } catch (const SolveCancelled&) {
    return std::nullopt;
  } catch (const InputError& error) {
    return failed(v1::ShotFailure::INPUT, error.what());
  } catch (const NumericalError& error) {
    return failed(v1::ShotFailure::NUMERICAL, error.what());
  } catch (const std::bad_alloc&) {
    ReleaseMemory();
    return failed(
        v1::ShotFailure::RESOURCE,
        "the rank ran out of memory. Lower solver.memory_gb, or run fewer ranks on each node.");
  } catch (const std::system_error& error) {
    return failed(v1::ShotFailure::RESOURCE, error.what());
  } catch (const std::exception& error) {
    return failed(v1::ShotFailure::INTERNAL, error.what());
  }
}

void ShotRunner::ReleaseMemory() { buffers_.reset(); }

std::string ShotRunner::InstructionSet() { return SimdTargetName(); }

}  // namespace fwi
