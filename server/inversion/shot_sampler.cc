#include "server/inversion/shot_sampler.h"

#include <algorithm>
#include <random>
#include <set>
#include <span>
#include <utility>

namespace fwi {
namespace {

/// Halves the shots across their longer side, orders each half in the same way, and deals from the
/// two in turn, a coin saying which starts. Any run of the result is then evenly spread.
std::vector<int> Scattered(std::span<Candidate> shots, std::mt19937_64& random) {
  if (shots.size() == 1) return {shots.front().shot};
  Box box;
  for (const Candidate& candidate : shots) box.Extend(candidate.source);
  const int axis =
      std::ranges::max({kX, kY, kZ}, {}, [&](int one) { return box.high[one] - box.low[one]; });
  std::ranges::sort(shots, {},
                    [&](const Candidate& one) { return std::pair(one.source[axis], one.shot); });
  if (random() % 2 == 1) std::ranges::reverse(shots);
  const std::size_t half = (shots.size() + 1) / 2;
  const std::vector<int> first = Scattered(shots.first(half), random);
  const std::vector<int> second = Scattered(shots.subspan(half), random);
  std::vector<int> order(shots.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = (i % 2 == 0 ? first : second)[i / 2];
  return order;
}

}  // namespace

std::vector<int> ShotSampler::Draw(std::vector<Candidate> survey, int count) {
  const std::size_t wanted = std::min<std::size_t>(count, survey.size());
  std::vector<int> batch;
  if (undrawn.size() < wanted) {
    // The standard fixes the bits of these two, but not those of its distributions.
    std::seed_seq words{seed, seed >> 32, passes, passes >> 32};
    std::mt19937_64 random(words);
    ++passes;
    batch = std::exchange(undrawn, Scattered(survey, random));
  }
  // Where a batch spans two passes, the shots that it already holds wait for a later one.
  const std::set<int> held(batch.begin(), batch.end());
  std::vector<int> rest;
  for (const int shot : undrawn)
    (batch.size() < wanted && !held.contains(shot) ? batch : rest).push_back(shot);
  undrawn = std::move(rest);
  return batch;
}

}  // namespace fwi
