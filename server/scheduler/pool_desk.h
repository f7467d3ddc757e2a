#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "server/scheduler/board.h"
#include "server/scheduler/job_steps.h"

namespace fwi {

/// The calls of pool_service.proto. Acquire, Heartbeat and Leave return at once.
class PoolDesk {
 public:
  PoolDesk(SharedBoard& board, JobSteps& steps, double transfer_bytes)
      : board_(board), steps_(steps), transfer_bytes_(transfer_bytes) {}

  void Acquire(const v1::AcquireRequest& request, Waiter<v1::AcquireResponse> waiter);
  void Heartbeat(const v1::HeartbeatRequest& request, Waiter<v1::HeartbeatResponse> waiter);
  void Leave(const v1::LeaveRequest& request);

  v1::Chunk ReadArray(const v1::ReadArrayRequest& request);
  v1::Chunk ReadShot(const v1::ReadShotRequest& request);
  v1::ReportResponse Report(const v1::ReportRequest& request);

 private:
  /// A share of the memory for transfers, for as long as the result lives. When there is none
  /// left it throws, and the pool asks again; one transfer is always let through.
  std::shared_ptr<void> Reserve(std::uint64_t bytes);

  SharedBoard& board_;
  JobSteps& steps_;
  double transfer_bytes_;
  std::shared_ptr<std::atomic<std::uint64_t>> reserved_ =
      std::make_shared<std::atomic<std::uint64_t>>();
};

}  // namespace fwi
