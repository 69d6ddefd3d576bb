#pragma once

// Makes one thread's calls, and writes down what each result implies.

#include <bubble/detail/platform/sanitizer.hpp>
#include <vector>

#include "subject.hpp"

namespace stress {

/// Counts finished calls. A call that ends before another begins has the lower stamp.
class alignas(64) call_clock {
 public:
  [[nodiscard]] u32 begin() const { return (2 * ticks_.load(order)) + 1; }
  u32 end() { return 2 * (ticks_.fetch_add(1, order) + 1); }

 private:
  // ThreadSanitizer would take the clock for synchronisation, and overlook the map's races.
  static constexpr auto order =
      bubble::detail::sanitizer::enabled ? std::memory_order_relaxed : std::memory_order_seq_cst;
  std::atomic<u32> ticks_{0};
};

/// What the threads of one history share.
struct stage {
  blueprint plan;
  u32 keys;  ///< every key is below this
  std::unique_ptr<subject> map;
  call_clock clock{};
};

class alignas(64) recorder {
 public:
  recorder(stage& shared, unsigned thread, u64 seed);

  /// Returns the change in the map's size, as far as the result tells. `key` is reserve's argument.
  int perform(call what, u32 key);

  dice random;
  std::vector<fact> facts;
  u64 calls = 0;
  u32 last_key = 0;                 ///< of the latest single-key call, finished or not
  u64 refusals = 0;                 ///< inserts that threw table_full
  const char* complaint = nullptr;  ///< a result that is wrong in any order

 private:
  struct key_visits {
    u32 count = 0;
    bool condemned = false;  ///< by the predicate's last answer
  };

  int single_key(call what, u32 key, u64 expected);
  void find_many(u32 first_key);
  void scan(call what);
  void clear();
  void add(effect what, u64 key, u64 before, u64 after = absent);
  void require(bool holds, const char* otherwise);

  stage& stage_;
  fact current_;  ///< the stamps and source of the call under way
  u64 last_seen_ = absent;
  std::vector<key_visits> visits_;
};

}  // namespace stress
