#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace fwi {

/// What ranks say to each other.
enum class Tag {
  kHello,
  kLoad,
  kShot,
  kAbandon,
  /// From a rank that is at work on a shot, once a second.
  kPulse,
  kDone,
  /// As kDone, from a rank that has added to its sums.
  kDoneWithSums,
  kCollect,
  kSums,
  /// The next part of a report.
  kChunk,
  kRest,
  kDismiss,
  kPayload,
};

/// The one seam to MPI, for the main thread alone. A process that no MPI launcher started is a
/// pool of one rank, and does not start MPI at all.
class Communicator {
 public:
  struct Letter {
    int from = 0;
    Tag tag = Tag::kHello;
    std::string bytes;
  };

  Communicator();
  ~Communicator();
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;

  int rank() const { return rank_; }
  int size() const { return size_; }

  /// Of any length. An empty letter never waits for its receiver.
  void Send(int to, Tag tag, std::string_view bytes = {}) const;
  /// A letter that has arrived, from any rank and of any kind unless told.
  std::optional<Letter> Poll(std::optional<int> from = {}, std::optional<Tag> tag = {}) const;
  /// Sleeps until one does, where MPI itself would spin.
  Letter Await(int from, std::optional<Tag> tag = {}) const;
  /// From rank 0.
  void Broadcast(std::span<float> values) const;
  /// Ends every rank.
  [[noreturn]] void Abort(int status) const;

 private:
  bool uses_mpi_;
  int rank_ = 0;
  int size_ = 1;
};

/// How long to sleep after waiting so long: a hundredth of it, within limits.
double PollInterval(double waited_seconds);

}  // namespace fwi
