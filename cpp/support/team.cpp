#include "support/team.hpp"

#include <chrono>
#include <utility>

namespace aquifit {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kSpin = std::chrono::milliseconds(2);

struct Cancelled {};

// Spins until done(), and returns false if that takes too long. Yielding spares a busy machine.
template <class Done>
bool spin_until(Done done) {
  const auto end = Clock::now() + kSpin;
  for (int turn = 1; !done(); ++turn) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
    if (turn % 128 != 0) continue;
    if (Clock::now() > end) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace

Team::~Team() {
  if (helpers_.empty()) return;
  waiting_ = -1;
  waiting_.notify_all();
  for (auto& helper : helpers_) helper.join();
}

void Team::poll() {
  if (failed_) throw Cancelled{};
  if (std::this_thread::get_id() == owner_) poll_();
}

void Team::note_failure() {
  if (!failed_.exchange(true)) failure_ = std::current_exception();
}

bool Team::take_task() {
  int left = waiting_;
  while (left > 0 && !waiting_.compare_exchange_weak(left, left - 1)) {
  }
  if (left <= 0) return false;
  try {
    if (!failed_) (*task_)(tasks_ - left);
  } catch (...) {
    note_failure();
  }
  --unfinished_;
  return true;
}

void Team::help() {
  while (waiting_ >= 0)
    if (!take_task() && !spin_until([&] { return waiting_ != 0; })) waiting_.wait(0);
}

void Team::share(int tasks, const std::function<void(int)>& task) {
  while (int(helpers_.size()) + 1 < std::min(threads_, tasks))
    helpers_.emplace_back([this] { help(); });
  task_ = &task;
  unfinished_ = tasks_ = tasks;
  waiting_ = tasks;
  waiting_.notify_all();
  while (take_task()) {
  }
  while (!spin_until([&] { return unfinished_ == 0; })) {
    try {
      poll();
    } catch (...) {
      note_failure();
    }
  }
  if (failed_.exchange(false)) std::rethrow_exception(std::exchange(failure_, nullptr));
}

}  // namespace aquifit
