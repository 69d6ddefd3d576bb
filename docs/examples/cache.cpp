// A cache with a bound on its size, whose entries expire. It takes no lock and never scans the map. The checks set
// the clock themselves, so they do not depend on the machine's speed.

#include <atomic>
#include <bubble/concurrent_map.hpp>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <latch>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

#include "example.hpp"

namespace {

using time_point = std::chrono::steady_clock::time_point;

template <std::copyable Key, std::movable T, std::invocable<const Key&> Hash = bubble::hash<Key>>
class bounded_cache {
 public:
  struct entry {
    T value;
    time_point stored;
    std::uint64_t ticket;  // tells this value from a later one of the same key
  };
  using map = bubble::concurrent_map<Key, entry, Hash>;

  /// Any thread may call `clock`. Outside tests, pass `[] { return std::chrono::steady_clock::now(); }`.
  bounded_cache(std::size_t capacity, time_point::duration lifetime, std::function<time_point()> clock)
      : capacity_(capacity), lifetime_(lifetime), clock_(std::move(clock)) {
    if (capacity == 0) {
      throw std::invalid_argument("a cache needs a capacity of at least 1");
    }
  }

  /// The handle is empty on a miss. Otherwise it stays valid even if the entry is evicted.
  typename map::handle get(const Key& key) {
    auto hit = entries_.get(key);
    if (hit && clock_() - hit->stored >= lifetime_) {
      drop(key, hit->ticket);
      hit.reset();
    }
    return hit;
  }

  void put(const Key& key, T value) {
    const std::uint64_t ticket = next_ticket_++;
    // The entry comes before its record, or another put could take the record and find nothing to evict yet.
    entries_.insert_or_assign(key, entry{std::move(value), clock_(), ticket});
    try {
      if (const auto oldest = ring_.exchange(ticket % capacity_, record{key, ticket})) {
        drop(oldest->key, oldest->ticket);
      }
    } catch (...) {
      drop(key, ticket);  // nothing would evict an entry that has no record
      throw;
    }
  }

  /// Destroys the values and keys that have left the cache, unless a handle holds them.
  void reclaim() {
    entries_.reclaim();
    ring_.reclaim();
  }

  /// This is an estimate while other threads write. It counts expired entries that nobody has asked for.
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

 private:
  struct record {
    Key key;
    std::uint64_t ticket;
  };

  /// A plain `erase(key)` could remove a value that another thread has just put.
  void drop(const Key& key, std::uint64_t ticket) {
    entries_.erase_if(key, [ticket](const entry& current) { return current.ticket == ticket; });
  }

  std::size_t capacity_;
  time_point::duration lifetime_;
  std::function<time_point()> clock_;
  map entries_;
  bubble::concurrent_map<std::uint64_t, record> ring_;  // the last `capacity_` puts, by ticket modulo `capacity_`
  std::atomic<std::uint64_t> next_ticket_{0};
};

constexpr std::size_t capacity = 16;
constexpr std::chrono::seconds lifetime{60};
constexpr int threads = 4;

time_point stopped_clock() { return {}; }

void check_eviction_order() {
  bounded_cache<std::string, std::unique_ptr<int>> cache(3, lifetime, stopped_clock);
  const auto put = [&](const std::string& key, int value) { cache.put(key, std::make_unique<int>(value)); };
  put("a", 1);
  put("b", 2);
  put("c", 3);
  const auto held = cache.get("a");
  put("d", 4);
  check(!cache.get("a") && cache.size() == 3, "the oldest entry goes, even if it was just read");
  cache.reclaim();
  check(*held->value == 1, "a handle outlives its entry");

  put("c", 5);
  check(!cache.get("b") && cache.size() == 2, "a put of a key that is present also takes a turn");
  put("e", 6);
  const auto renewed = cache.get("c");
  check(renewed && *renewed->value == 5, "the record of an old value does not evict the new one");
}

void check_expiry() {
  time_point now;
  std::function<void()> interruption;
  bounded_cache<std::string, int> cache(capacity, lifetime, [&] {
    if (interruption) {
      std::exchange(interruption, nullptr)();
    }
    return now;
  });
  cache.put("a", 1);
  cache.put("b", 1);
  now += lifetime - time_point::duration(1);
  check(cache.get("a") && cache.get("b"), "an entry lasts for its lifetime");
  now += time_point::duration(1);
  check(!cache.get("a") && cache.size() == 1, "it is then a miss, and is erased");

  // `get` reads the clock between finding the entry and erasing it, which is when a refresh is at risk.
  interruption = [&] { in_parallel(1, [&](int /*thread*/) { cache.put("b", 2); }); };
  check(!cache.get("b"), "the reader found the expired value");
  const auto refreshed = cache.get("b");
  check(refreshed && refreshed->value == 2, "a value that another thread has just refreshed stays");
}

/// Each value is a copy of one shared pointer, whose count then tells how many values are alive.
void check_racing_threads(int keys) {
  constexpr int puts = 2000;
  const auto token = std::make_shared<int>();
  bounded_cache<std::string, std::pair<int, std::shared_ptr<int>>> cache(capacity, lifetime, stopped_clock);
  in_parallel(threads, [&](int thread) {
    for (int step = 0; step < puts; ++step) {
      const int id = (thread * puts + step) % keys;
      cache.put(std::to_string(id), {id, token});
      const auto hit = cache.get(std::to_string(id));
      check(!hit || hit->value.first == id, "a key gives its own value");
    }
  });
  check(cache.size() <= capacity, "the bound holds after a race");
  check(keys < threads * puts || cache.size() == capacity, "distinct keys fill the cache exactly");
  cache.reclaim();
  check(std::cmp_equal(token.use_count() - 1, cache.size()), "no dead value outlasts reclaim()");
}

/// A key that calls `on_copy` whenever it is copied, so that a check can stop a put half way or make it fail.
struct hooked_key {
  static inline thread_local std::function<void()> on_copy;
  int id;

  explicit hooked_key(int number) : id(number) {}
  hooked_key(const hooked_key& other) : id(other.id) {
    if (on_copy) {
      on_copy();
    }
  }
  hooked_key& operator=(const hooked_key&) = default;
  bool operator==(const hooked_key&) const = default;

  struct hash {
    std::size_t operator()(const hooked_key& key) const { return static_cast<std::size_t>(key.id); }
  };
};
using hooked_cache = bounded_cache<hooked_key, int, hooked_key::hash>;

/// Puts the key, and calls `interruption` once its entry is in the cache but its record is not.
void interrupted_put(hooked_cache& cache, int id, std::function<void()> interruption) {
  hooked_key::on_copy = [&cache, id, interruption = std::move(interruption)]() mutable {
    if (interruption && cache.get(hooked_key(id))) {
      std::exchange(interruption, nullptr)();
    }
  };
  cache.put(hooked_key(id), id);
}

void check_stopped_threads() {
  hooked_cache cache(capacity, lifetime, stopped_clock);
  std::latch stopped(threads);
  std::latch resume(1);
  in_parallel(threads + 1, [&](int thread) {
    if (thread < threads) {
      interrupted_put(cache, thread, [&] {
        stopped.count_down();
        resume.wait();
      });
      return;
    }
    stopped.wait();
    for (int id = threads; id < 1000; ++id) {
      cache.put(hooked_key(id), id);
    }
    check(cache.size() == capacity + threads, "a stopped put adds one entry, and stops nobody");
    resume.count_down();
  });
  check(cache.size() == capacity, "the excess goes when the puts finish");
}

void check_failed_put() {
  hooked_cache cache(capacity, lifetime, stopped_clock);
  try {
    interrupted_put(cache, 1, [] { throw std::bad_alloc(); });
  } catch (const std::bad_alloc&) {
    hooked_key::on_copy = nullptr;
  }
  check(cache.size() == 0, "a put that fails leaves no entry beyond the bound");
}

}  // namespace

int main() {
  check_eviction_order();
  check_expiry();
  check_racing_threads(20);
  check_racing_threads(1'000'000);
  check_stopped_threads();
  check_failed_put();
}
