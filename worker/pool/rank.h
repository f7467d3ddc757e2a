#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "common/rpc/batch_report.h"
#include "worker/pool/communicator.h"
#include "worker/shot/shot_runner.h"

namespace fwi {

/// Arrays by their hashes.
using HashedArrays = std::map<std::string, std::vector<float>>;

/// One rank's part in a lease. Every rank keeps the arrays of the last lease, so all agree on
/// which ones are new.
class Rank {
 public:
  Rank(const Communicator& world, int threads) : world_(world), runner_(threads) {}

  bool Has(const std::string& sha256) const { return by_hash_.contains(sha256); }

  /// All ranks together. Rank 0 gives the arrays that are new.
  void Load(const v1::Lease& lease, HashedArrays fresh = {});
  /// The output, if the shot was not abandoned, and the time. Any thread may run it, and it uses
  /// MPI only through `abandoned`.
  BatchReport Run(const std::string& input, const std::function<bool()>& abandoned);
  bool has_sums() const { return !sums_.empty(); }
  /// All ranks together, up a binomial tree. Rank 0 gets the total.
  NamedSums Collect();
  void Rest();

  /// Does as rank 0 says, until it is dismissed.
  void Follow();

 private:
  const Communicator& world_;
  ShotRunner runner_;
  v1::Evaluation evaluation_;
  NamedArrays arrays_;
  std::map<std::string, SharedArray> by_hash_;
  NamedSums sums_;
};

}  // namespace fwi
