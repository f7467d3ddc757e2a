#include "worker/pool/rank.h"

#include <utility>

#include "common/base/clock.h"
#include "common/base/error.h"
#include "common/rpc/shot_input.h"
#include "worker/pool/report_letters.h"

namespace fwi {

void Rank::Load(const v1::Lease& lease, HashedArrays fresh) {
  evaluation_ = lease.evaluation();
  sums_.clear();
  arrays_.clear();
  std::map<std::string, SharedArray> kept;
  for (const v1::Lease::Array& array : lease.arrays())
    kept.insert(by_hash_.extract(array.sha256()));
  by_hash_ = std::move(kept);
  for (const v1::Lease::Array& array : lease.arrays()) {
    SharedArray& shared = by_hash_[array.sha256()];
    if (!shared) {
      std::vector<float> values = std::move(fresh[array.sha256()]);
      values.resize(array.values());
      world_.Broadcast(values);
      shared = Share(std::move(values));
    }
    arrays_[array.name()] = shared;
  }
}

BatchReport Rank::Run(const std::string& input, const std::function<bool()>& abandoned) {
  const v1::ShotInput shot = DecodeShot(input);
  const double start = SteadyTime();
  BatchReport report;
  if (std::optional<v1::ShotOutput> output =
          runner_.Run(evaluation_, arrays_, shot, sums_, abandoned)) {
    report.outputs.push_back(std::move(*output));
    report.rank_seconds = SteadyTime() - start;
  }
  return report;
}

NamedSums Rank::Collect() {
  for (int step = 1; step < world_.size(); step *= 2) {
    if ((world_.rank() & step) != 0) {
      SendReport(world_, world_.rank() - step, Tag::kSums,
                 ReportEncoder({}, std::exchange(sums_, {})));
      break;
    }
    if (world_.rank() + step >= world_.size()) continue;
    ReceiveReport(world_, world_.Await(world_.rank() + step, Tag::kSums)).MergeSums(sums_);
  }
  return std::exchange(sums_, {});
}

void Rank::Rest() { runner_.ReleaseMemory(); }

void Rank::Follow() {
  double next_look = 0;
  double next_pulse = 0;
  const auto abandoned = [&] {
    if (SteadyTime() < next_look) return false;
    next_look = SteadyTime() + 0.02;
    if (next_look > next_pulse) {
      next_pulse = next_look + 1;
      world_.Send(0, Tag::kPulse);
    }
    return world_.Poll(0, Tag::kAbandon).has_value();
  };
  for (;;) {
    const Communicator::Letter letter = world_.Await(0);
    if (letter.tag == Tag::kDismiss) return;
    if (letter.tag == Tag::kRest) Rest();
    if (letter.tag == Tag::kCollect) Collect();
    if (letter.tag == Tag::kLoad) {
      v1::Lease lease;
      Expect(lease.ParseFromString(letter.bytes), "a lease");
      Load(lease);
    }
    if (letter.tag == Tag::kShot) {
      const ReportEncoder report(Run(letter.bytes, abandoned));
      SendReport(world_, 0, has_sums() ? Tag::kDoneWithSums : Tag::kDone, report);
    }
  }
}

}  // namespace fwi
