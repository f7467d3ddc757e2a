#include "worker/pool/shot_feed.h"

namespace fwi {

ShotBytes ShotCache::Find(const std::string& key, int shot) const {
  const auto found = inputs_.find({key, shot});
  return found == inputs_.end() ? nullptr : found->second;
}

void ShotCache::Offer(const std::string& key, int shot, const ShotBytes& input) {
  const auto fits = [&] { return bytes_ + input->size() <= most_bytes_; };
  for (auto next = inputs_.begin(); next != inputs_.end() && !fits();) {
    if (next->first.first == key) {
      ++next;
    } else {
      bytes_ -= next->second->size();
      next = inputs_.erase(next);
    }
  }
  if (fits() && inputs_.emplace(std::pair(key, shot), input).second) bytes_ += input->size();
}

ShotFeed::ShotFeed(ServerLink& link, ShotCache& cache, Crew& crew, const v1::Lease& lease)
    : thread_([&, this] {
        try {
          Fetch(link, cache, crew, lease);
        } catch (...) {
          const std::lock_guard lock(mutex_);
          error_ = std::current_exception();
        }
        crew.Wake();
      }) {}

ShotFeed::~ShotFeed() {
  const std::lock_guard lock(mutex_);
  closing_ = true;
  taken_.notify_all();
}

void ShotFeed::Fetch(ServerLink& link, ShotCache& cache, Crew& crew, const v1::Lease& lease) {
  constexpr std::size_t kMostAheadBytes = 128 << 20;
  for (const int shot : lease.shots()) {
    ShotBytes input = cache.Find(lease.input_key(), shot);
    if (!input) {
      std::optional<std::string> bytes = link.ReadShot(shot, [&] { return closing_.load(); });
      if (!bytes) return;
      input = std::make_shared<const std::string>(std::move(*bytes));
      cache.Offer(lease.input_key(), shot, input);
    }
    std::unique_lock lock(mutex_);
    ready_bytes_ += ready_.emplace_back(std::move(input))->size();
    crew.Wake();
    taken_.wait(lock, [&] { return closing_ || ready_bytes_ < kMostAheadBytes; });
    if (closing_) return;
  }
}

ShotBytes ShotFeed::Next() {
  const std::lock_guard lock(mutex_);
  if (error_) std::rethrow_exception(error_);
  if (ready_.empty()) return nullptr;
  ShotBytes input = std::move(ready_.front());
  ready_.pop_front();
  ready_bytes_ -= input->size();
  taken_.notify_all();
  return input;
}

}  // namespace fwi
