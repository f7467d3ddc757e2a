#include "server/inversion/shot_sampler.h"

#include <algorithm>
#include <random>
#include <set>
#include <utility>

namespace fwi {
namespace {

/// The standard fixes the bits of seed_seq and mt19937_64, but not those of std::shuffle.
std::vector<int> Shuffled(std::span<const int> survey, std::int64_t seed, std::int64_t pass) {
  std::seed_seq words{seed, seed >> 32, pass, pass >> 32};
  std::mt19937_64 random(words);
  std::vector<int> order(survey.begin(), survey.end());
  for (std::size_t left = order.size(); left > 1; --left)
    std::swap(order[left - 1], order[random() % left]);
  return order;
}

}  // namespace

std::vector<int> ShotSampler::Draw(std::span<const int> survey, int count) {
  const std::size_t wanted = std::min<std::size_t>(count, survey.size());
  std::vector<int> batch;
  if (undrawn.size() < wanted) {
    batch = std::exchange(undrawn, Shuffled(survey, seed, passes++));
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
