#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace aquifit {

// How a long computation may use the machine.
struct Resources {
  int threads = 1;
  // Called often, from the calling thread only. It ends the computation by throwing.
  std::function<void()> poll = [] {};
};

// Runs task(0) ... task(count - 1), handed out in order. The first exception stops the rest.
template <class Task>
void parallel_for(int count, const Resources& resources, Task task) {
  std::atomic<int> next = 0;
  std::exception_ptr failure;
  std::once_flag failed;
  auto work = [&](bool caller) {
    try {
      for (int i = next++; i < count; i = next++) {
        task(i);
        if (caller) resources.poll();
      }
    } catch (...) {
      std::call_once(failed, [&] { failure = std::current_exception(); });
      next = count;
    }
  };
  std::vector<std::thread> helpers;
  for (int i = 1; i < std::min(resources.threads, count); ++i) helpers.emplace_back(work, false);
  work(true);
  for (auto& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace aquifit
