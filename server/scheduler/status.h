#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "server/scheduler/board.h"

namespace fwi {

/// What the record alone tells, which is all there is to a job that has ended.
v1::JobStatus StatusOf(const v1::JobRecord& record);

/// Describes a board as it is now.
class StatusWriter {
 public:
  explicit StatusWriter(const Board& board);

  v1::JobStatus Of(const JobEntry& job) const;
  v1::PoolList Pools() const;

 private:
  void ExplainWaiting(const JobEntry& job, v1::JobStatus& status) const;

  const Board& board_;
  std::uint64_t largest_node_ = 0;
  bool any_idle_ = false;
  int loaded_ = 0;
  /// For each job, shots that pools have run but not yet reported.
  std::map<JobId, int> unreported_;
};

}  // namespace fwi
