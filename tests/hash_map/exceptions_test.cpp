// What an exception from the user's code leaves in a concurrent_hash_map. An entry left locked shows as a hang.

#include "maps.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

using hash_map_exceptions = hash_map_test;

// Fails each call at each allocation, hash, comparison and constructor that it reaches.
void fail_every_call(tracked_map& map) {
  tracked_map::accessor own;
  tracked_map::const_accessor shared;
  const auto callback = [](const auto& /*entry*/) { return reach(site::callback), true; };
  const std::array<std::function<bool(word)>, 16> calls{
      [&](word key) { return map.insert(own, tracked(key)); },
      [&](word key) { return map.find(shared, tracked(key)) && map.erase(shared); },
      [&](word key) { return map.emplace(shared, key, key); },
      [&](word key) { return !map.insert({tracked(key), tracked()}) && map.count(tracked(key)) == 1; },
      [&](word key) { return map.erase(tracked(key)); },
      [&](word key) { return map.lazy_insert(own, tracked(key), [] { return tracked(); }); },
      [&](word key) { return map.visit(tracked(key), callback) == 1; },
      [&](word key) { return map.erase_if(tracked(key), callback) == 1; },
      [&](word key) { return map.try_emplace_or_visit(tracked(key), key, callback); },
      [&](word key) { return !map.try_emplace_or_cvisit(tracked(key), key, callback); },
      [&](word key) { return !map.insert_or_assign(tracked(key), tracked()); },
      [&](word key) { return map.erase(tracked(key)); },
      [&](word key) { return map.insert_or_assign(tracked(key), tracked()); },
      [&](word key) { return map.erase(tracked(key)); },
      [&](word key) { return map.insert(own, {tracked(key), tracked()}); },
      [&](word key) { return map.find(own, tracked(key)); }};
  word failures = 0;
  for (word key = 0; key < 200; ++key) {
    for (const auto& call : calls) {
      const std::size_t size = map.size();
      for (word point = 0;; ++point, ++failures) {
        bool done = false;
        try {
          const interposer fail([reached = word{0}, point](site where) mutable {
            where != site::destruction&& reached++ == point ? throw std::bad_alloc() : void();
          });
          done = call(key);
          ASSERT_TRUE(done) << key;
        } catch (const std::bad_alloc&) {
          ASSERT_TRUE(own.empty());
          ASSERT_EQ(map.size(), size);
        }
        own.release();
        shared.release();
        if (done) {
          break;
        }
      }
    }
  }
  EXPECT_GT(failures, 10'000U);
  EXPECT_THROW(map.for_each([](const auto&) { throw std::range_error("stop"); }), std::range_error);
  EXPECT_EQ(map.erase_if([](const auto&) { return true; }), 200U);
}

// So many exceptions fill AddressSanitizer's record of a thread's frames, which would slow every later test on it.
TEST_F(hash_map_exceptions, leave_no_entry_locked_or_half_built) {
  tracked_map& map = make();
  run_on_another_thread([&] { fail_every_call(map); });
}

}  // namespace
}  // namespace bubble::test
