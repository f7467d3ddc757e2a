#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "worker/pool/rank.h"
#include "worker/pool/watchdog.h"

namespace fwi {

using ShotBytes = std::shared_ptr<const std::string>;

/// Every rank tells rank 0 of its node. Returns the pool's shape there, and nothing elsewhere.
v1::PoolInfo IntroduceRanks(const Communicator& world, int threads, std::uint64_t node_memory,
                            std::vector<int>& node_of_rank);

/// The ranks of a pool, as rank 0 commands them. Rank 0's own shots run on a second thread, so the
/// main thread is always free to feed the others.
class Crew {
 public:
  Crew(const Communicator& world, v1::PoolInfo shape, std::vector<int> node_of_rank,
       double rank_timeout_seconds);
  ~Crew();

  const v1::PoolInfo& shape() const { return shape_; }
  bool HasArray(const std::string& sha256) const { return own_.Has(sha256); }

  /// Begins a lease, on as many ranks of each node as its memory allows.
  void Load(const v1::Lease& lease, HashedArrays fresh);
  bool has_idle_rank() const { return !idle_.empty(); }
  bool busy() const { return !running_.empty(); }
  void Start(const ShotBytes& input);
  /// The report of a shot that has ended. Its sums stay on its rank.
  std::optional<BatchReport> Poll();
  /// Sleeps until Poll may have something, or until Wake.
  void Wait();
  /// From any thread.
  void Wake();
  /// Stops the running shots, and returns those that ended first.
  std::vector<BatchReport> Abandon();
  bool has_sums() const { return has_sums_; }
  NamedSums Collect();

  /// Has the ranks give their memory back.
  void Rest();
  void Dismiss();

 private:
  void TellOthers(Tag tag, std::string_view bytes = {}) const;
  void RunOwnShots();

  const Communicator& world_;
  const v1::PoolInfo shape_;
  const std::vector<int> node_of_rank_;
  Watchdog watchdog_;
  Rank own_;
  std::vector<int> idle_;
  std::vector<int> running_;
  bool has_sums_ = false;
  double last_event_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  bool woken_ = false;
  bool closing_ = false;
  ShotBytes own_input_;
  std::optional<BatchReport> own_report_;
  std::exception_ptr own_error_;
  std::atomic<bool> abandoning_ = false;
  std::thread own_thread_;
};

}  // namespace fwi
