// The user's code suspends its fiber inside a map's call. Other fibers then use the thread, and the first may resume on
// another.

#include <bubble/concurrent_map.hpp>

#include <ucontext.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <list>
#include <thread>
#include <vector>

#include "require.hpp"

namespace {

class fiber {
 public:
  explicit fiber(std::function<void()> body) : body_(std::move(body)) {
    getcontext(&context_);
    context_.uc_stack = {.ss_sp = stack_.data(), .ss_flags = 0, .ss_size = stack_.size()};
    context_.uc_link = &caller_;
    makecontext(&context_, enter, 0);
  }

  /// Returns whether it has more to do.
  bool resume() {
    if (!done_) {
      running = this;
      swapcontext(&caller_, &context_);
      running = nullptr;
    }
    return !done_;
  }

  static void yield() {
    if (fiber* self = std::exchange(running, nullptr)) swapcontext(&self->context_, &self->caller_);
  }

 private:
  static void enter() {
    fiber* self = running;
    self->body_();
    self->done_ = true;
  }

  static inline fiber* running = nullptr;  // only one thread runs at a time
  std::function<void()> body_;
  std::vector<char> stack_ = std::vector<char>(std::size_t{64} << 10U);
  ucontext_t context_{};
  ucontext_t caller_{};
  bool done_ = false;
};

bool destructors_yield = false;
long alive = 0;

struct value {
  explicit value(int given) : number(given) { ++alive; }
  value(const value&) = delete;
  ~value() {
    if (destructors_yield) fiber::yield();
    number = -1;
    --alive;
  }
  volatile int number;
};

using values = bubble::concurrent_map<int, value>;

/// A writer that is fast enough leaves about 3,000, and each suspended fiber may be in the middle of one more.
constexpr long most_dead_values = 4000;

void yielding_destructors() {
  values map;
  destructors_yield = true;
  std::list<fiber> fibers;
  for (int key = 0; key < 100; ++key) {
    fibers.emplace_back([&map, key] {
      for (int step = 0; step < 500; ++step) {
        REQUIRE(map.try_emplace(key, step) && map.erase(key));
        fiber::yield();
      }
    });
  }
  for (int round = 1; std::ranges::count_if(fibers, &fiber::resume) != 0; ++round) {
    REQUIRE(alive < most_dead_values);
    // A pause brings a fence early, which leaves the bag with a surplus for the fibers to destroy.
    if (round % 77 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  destructors_yield = false;
  map.reclaim();
  REQUIRE(alive == 0);
}

// If a thread simply counted the destructors under way, these fibers would all seem to be inside each other's. Their
// writes would then put destructors off, and dead values would pile up.
void destructors_that_wait_for_long() {
  static bool awake = false;
  struct sleeper {
    ~sleeper() {
      while (!awake) fiber::yield();
    }
  };
  bubble::concurrent_map<int, sleeper> sleepers;
  values map;
  std::list<fiber> fibers;
  for (int key = 0; key < 20; ++key) {
    fibers.emplace_back([&, key] {
      for (int step = 0; step < 5000; ++step) REQUIRE(sleepers.try_emplace(key) && sleepers.erase(key));
    });
  }
  for (int round = 0; round < 1000; ++round) {
    for (fiber& each : fibers) each.resume();
    for (int step = 0; step < 50; ++step) map.insert_or_assign(0, step);
    REQUIRE(alive < most_dead_values);
  }
  awake = true;
  while (std::ranges::count_if(fibers, &fiber::resume) != 0) {
  }
}

/// Each step is on a new thread, and `meanwhile` on this one, which inherits nothing.
void hop(const std::function<void()>& body, const std::function<void()>& meanwhile) {
  fiber traveller(body);
  for (bool more = true; more; meanwhile()) std::thread([&] { more = traveller.resume(); }).join();
}

// A compiler that kept the first thread's state across the callback would have two threads share its cells.
void callbacks_change_threads() {
  values map;
  map.try_emplace(0, 0);
  const auto replace = [&] {
    map.insert_or_assign(0, 0);
    map.reclaim();
  };
  const auto across_a_yield = [](const value& seen) {
    fiber::yield();
    REQUIRE(seen.number == 0);
  };
  fiber traveller([&] {
    for (int round = 0; round < 3; ++round) {
      REQUIRE(map.visit(0, across_a_yield));
      REQUIRE(bubble::detail::recent_thread() == bubble::detail::native::read_recent_thread());
      map.for_each([&](int /*key*/, const value& seen) { across_a_yield(seen); });
      REQUIRE(!map.erase_if(0, [&](const value& seen) { return across_a_yield(seen), false; }));
    }
  });
  for (bool more = true; more;) {
    more = traveller.resume();
    replace();
    std::thread([&] { more = traveller.resume(); }).join();
    replace();
  }
  REQUIRE(alive == 1);
}

void destructors_change_threads() {
  values map;
  destructors_yield = true;
  hop(
      [&] {
        for (int step = 0; step < 200; ++step) map.insert_or_assign(0, step);
        map.clear();
      },
      [&] { map.insert_or_assign(1, 1); });
  destructors_yield = false;
  map.clear();
  REQUIRE(alive == 0);
}

template <class T>
struct yielding_allocator {
  using value_type = T;
  yielding_allocator() = default;
  template <class U>
  explicit yielding_allocator(yielding_allocator<U> /*other*/) {}

  T* allocate(std::size_t count) { return fiber::yield(), std::allocator<T>().allocate(count); }
  void deallocate(T* block, std::size_t count) { fiber::yield(), std::allocator<T>().deallocate(block, count); }
  bool operator==(const yielding_allocator&) const = default;
};

// The allocator runs in the middle of a table's growth, which the other thread finishes and frees meanwhile.
void allocator_changes_threads() {
  constexpr int keys = 1000;
  bubble::concurrent_map<int, int, bubble::hash<int>, std::equal_to<>, yielding_allocator<int>> map;
  int others = 0;
  hop(
      [&] {
        for (int key = 0; key < keys; ++key) REQUIRE(map.insert(key, key));
      },
      [&] {
        for (int step = 0; step < 50; ++step) REQUIRE(map.insert(--others, 0));
        map.reclaim();
      });
  for (int key = others; key < keys; ++key) REQUIRE(map.contains(key));
}

}  // namespace

int main() {
  yielding_destructors();
  destructors_that_wait_for_long();
  callbacks_change_threads();
  destructors_change_threads();
  allocator_changes_threads();
}
