// The threads of one computation.
//
// Tasks may be as short as microseconds, so idle helpers spin for a while before they sleep. Work
// is cut up by its size and never by the number of threads, which keeps results the same to the
// bit.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <numeric>
#include <thread>
#include <vector>

namespace aquifit {

class Team {
 public:
  // `poll` is called often, from this thread only. It ends the computation by throwing.
  Team(int threads, std::function<void()> poll)
      : threads_(std::min(threads, kMostThreads)), poll_(std::move(poll)) {}
  ~Team();

  int threads() const { return threads_; }
  // For use inside a task: a team of the thread that runs it.
  Team alone() {
    return Team(1, [this] { poll(); });
  }
  // Throws if the computation is to end. Any thread may call it.
  void poll();

  // Runs task(0) ... task(tasks - 1), handed out in order. The first exception stops the rest.
  template <class Task>
  void run(int tasks, Task task) {
    if (threads_ > 1 && tasks > 1) return share(tasks, std::ref(task));
    for (int i = 0; i < tasks; ++i) task(i);
  }

  static constexpr int kChunk = 4096;
  static int chunks(std::size_t size) { return (size + kChunk - 1) / kChunk; }

  // Calls body(first, end) for the chunks of a range.
  template <class Body>
  void split(std::size_t size, Body body) {
    // A thread takes neighbouring chunks, and mostly the same ones as before: they are in its
    // cache.
    const std::size_t all = chunks(size), tasks = std::min<std::size_t>(all / 2 + 1, threads_);
    run(tasks, [&](std::size_t task) {
      for (std::size_t c = all * task / tasks; c < all * (task + 1) / tasks; ++c)
        body(int(c * kChunk), int(std::min(size, (c + 1) * kChunk)));
    });
  }
  // Calls body(row) for rows that are few or many, but together much work: `entries` in all.
  template <class Body>
  void for_rows(std::size_t rows, std::size_t entries, Body body) {
    const std::size_t tasks = std::min<std::size_t>({rows, entries / kChunk + 1, 4u * threads_});
    run(tasks, [&](std::size_t task) {
      for (std::size_t row = rows * task / tasks; row < rows * (task + 1) / tasks; ++row)
        body(int(row));
    });
  }
  template <class From, class To>
  void copy(const From& from, To&& to) {
    split(from.size(),
          [&](int first, int end) { std::copy_n(&from[first], end - first, &to[first]); });
  }
  // Combines what body(first, end) returns for each chunk, starting from zero.
  template <class Body, class Combine = std::plus<>>
  auto reduce(std::size_t size, Body body, Combine combine = {}) {
    using Result = decltype(body(0, 0));
    std::vector<Result> parts(chunks(size));
    split(size, [&](int first, int end) { parts[first / kChunk] = body(first, end); });
    return std::accumulate(parts.begin(), parts.end(), Result{}, combine);
  }

 private:
  static constexpr int kMostThreads = 1024;

  void share(int tasks, const std::function<void(int)>& task);
  bool take_task();
  void help();
  void note_failure();

  int threads_;
  std::function<void()> poll_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::vector<std::thread> helpers_;
  const std::function<void(int)>* task_ = nullptr;
  int tasks_ = 0;
  alignas(64) std::atomic<int> waiting_ = 0;  // tasks not yet taken; negative when helpers must end
  alignas(64) std::atomic<int> unfinished_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace aquifit
