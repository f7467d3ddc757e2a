#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/sum/exact_sum.h"
#include "fwi/v1/pool_service.pb.h"

namespace fwi {

/// What some shots gave: from rank to rank, and from pool to server.
struct BatchReport {
  std::vector<v1::ShotOutput> outputs;
  NamedSums sums;
  double rank_seconds = 0;
};

/// In the layout that ReportHeader describes, which has no limit of 2 GB on the sums.
std::string EncodeReport(BatchReport report);

/// Throws std::invalid_argument for bytes that are not a report.
BatchReport DecodeReport(std::string_view bytes);

void MergeSums(NamedSums part, NamedSums& total);

/// How many of a node's ranks can each hold `rank_bytes` at once.
int RanksThatFit(const v1::PoolInfo::Node& node, std::uint64_t rank_bytes);

}  // namespace fwi
