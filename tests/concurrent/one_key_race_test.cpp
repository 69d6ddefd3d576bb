#include <algorithm>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// All threads take the keys in the same order. Losing is quicker than winning, so they stay abreast.
BUBBLE_SUITE(races_for_one_key, every_flavour);

constexpr unsigned racers = 4;

// Expects `attempt` to succeed on one thread for each key, and returns the winners.
model race(word keys, const std::function<bool(word key, unsigned thread)>& attempt) {
  std::array<std::vector<word>, racers> won;
  run_threads(racers, [&](unsigned thread) {
    for (word key = 0; key < keys; ++key) {
      if (attempt(key, thread)) {
        won[thread].push_back(key);
      }
    }
  });
  model winners;
  for (unsigned thread = 0; thread < racers; ++thread) {
    for (const word key : won[thread]) {
      EXPECT_TRUE(winners.emplace(key, thread).second) << "key " << key << " has two winners";
    }
  }
  EXPECT_EQ(winners.size(), keys);
  return winners;
}

void race_to_insert(any_map& map, word keys) {
  const model winners = race(keys, [&](word key, unsigned thread) {
    const bool won = thread == 0   ? map.upsert(key, thread, [](word value) { return value; })
                     : thread == 1 ? map.try_emplace(key, thread)
                                   : map.insert(key, thread);
    EXPECT_TRUE(map.contains(key)) << key;
    return won;
  });
  EXPECT_TRUE(holds(map, winners));
}

TEST_P(races_for_one_key, one_insert_wins_during_growth_from_empty) {
  for (word round = 0; round < effort(10); ++round) {
    race_to_insert(*make_owned(), 4000);
  }
}

TEST_P(races_for_one_key, one_insert_wins_in_a_nearly_full_table) {
  for (word round = 0; round < effort(10); ++round) {
    race_to_insert(*make_owned(at_load(2000, 0.99)), 2000);
  }
}

TEST_P(races_for_one_key, one_erase_wins) {
  any_map& map = make();
  const word keys = effort(20'000);
  fill(map, 0, keys);
  race(keys, [&](word key, unsigned thread) {
    return thread == 0   ? map.extract(key) == value_of(key)
           : thread == 1 ? map.erase_if(key, [&](word value) { return value == value_of(key); })
                         : map.erase(key);
  });
  EXPECT_TRUE(holds(map, {}));
}

// Four threads count in four ways, while two others take the counts away in two ways.
TEST_P(races_for_one_key, every_increment_is_either_present_or_was_taken) {
  any_map& map = make();
  const word steps = effort(20'000);
  const auto plus_one = [](word value) { return value + 1; };
  const auto increment = [&](unsigned thread) {
    for (word step = 0; step < steps; ++step) {
      const word key = step % 3;
      word seen = 0;
      if (thread == 0) {
        map.fetch_add(key, 1);
      } else if (thread == 1) {
        map.upsert(key, 1, plus_one);
      } else {
        while (!(thread == 2 ? map.update(key, plus_one) : map.compare_exchange(key, seen, seen + 1)) &&
               !map.insert(key, 1)) {
        }
      }
    }
  };
  word extracted = 0;
  word erased = 0;
  const auto extract = [&] { extracted += map.extract(0).value_or(0) + map.extract(1).value_or(0); };
  const auto erase = [&] {
    word approved = 0;
    if (map.erase_if(1, [&](word value) { return (approved = value) % 2 == 1; })) {
      erased += approved;
    }
  };
  run_threads(4, increment, {extract, erase});
  word present = 0;
  map.for_each([&](word, word value) { present += value; });
  EXPECT_EQ(present + extracted + erased, 4 * steps);
}

TEST_P(races_for_one_key, size_never_wraps) {
  any_map& map = make();
  const word steps = effort(50'000);
  const auto insert_or_erase = [&](unsigned thread) {
    for (word step = 0; step < steps; ++step) {
      static_cast<void>(thread % 2 == 0 ? map.insert(1, 1) : map.erase(1));
    }
  };
  std::size_t largest = 0;
  run_threads(4, insert_or_erase, {[&] { largest = std::max(largest, map.size()); }});
  // A poll that is preempted between two counters may count every insert made meanwhile.
  EXPECT_LE(largest, 2 * steps);
  EXPECT_EQ(map.size(), contents(map).size());
}

}  // namespace
}  // namespace bubble::test
