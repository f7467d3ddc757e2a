#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace fwi {

using Task = std::function<void()>;

/// A fixed number of threads that take tasks in order. What a task throws is logged.
class Executor {
 public:
  explicit Executor(int threads);
  ~Executor() { Finish(); }

  void Post(Task task);
  /// Runs what has been posted, and what that posts, and ends the threads.
  void Finish();

 private:
  void Serve();

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<Task> tasks_;
  bool closing_ = false;
  std::vector<std::thread> threads_;
};

/// Runs its tasks one after another on an executor, holding no thread in between.
class Strand {
 public:
  void Post(Executor& executor, Task task);
  bool idle() const;

 private:
  struct Queue {
    std::mutex mutex;
    /// The first is running.
    std::deque<Task> tasks;
  };
  static void RunFirst(Executor& executor, const std::shared_ptr<Queue>& queue);

  std::shared_ptr<Queue> queue_ = std::make_shared<Queue>();
};

}  // namespace fwi
