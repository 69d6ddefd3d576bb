#include <pthread.h>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

BUBBLE_SUITE(thread_exit, both_storages);

// Uses a map from its destructor.
class last_words {
 public:
  last_words(any_map& map, word first) : map_(map), first_(first) {}
  last_words(const last_words&) = delete;
  last_words& operator=(const last_words&) = delete;
  ~last_words() {
    fill(map_, first_, first_ + 200);
    drain(map_, first_ + 1, first_ + 200);
  }

 private:
  any_map& map_;
  word first_;
};

TEST_P(thread_exit, thread_local_destructors_may_use_a_map) {
  any_map& map = make();
  run_on_another_thread([&] {
    thread_local const last_words made_before_the_first_call(map, 2);
    fill(map, 0, 1);
    thread_local const last_words made_after_it(map, 1000);
  });
  run_on_another_thread([&] { thread_local const last_words the_only_call(map, 2000); });
  EXPECT_TRUE(holds(map, {{0, value_of(0)}, {2, value_of(2)}, {1000, value_of(1000)}, {2000, value_of(2000)}}));
}

// This key is younger than the library's own, so its destructor runs once the thread has been detached.
TEST_P(thread_exit, pthread_key_destructors_may_use_a_map) {
  any_map& map = make();
  fill(map, 0, 1);
  pthread_key_t key{};
  ASSERT_EQ(pthread_key_create(&key, [](void* words) { delete static_cast<last_words*>(words); }), 0);
  run_on_another_thread([&] {
    fill(map, 1, 2);
    pthread_setspecific(key, new last_words(map, 2));
  });
  pthread_key_delete(key);
  EXPECT_TRUE(holds(map, filled(0, 3)));
}

TEST_P(thread_exit, a_thread_local_handle_is_released) {
  any_map& map = make();
  fill(map, 0, 1);
  run_on_another_thread([&] {
    thread_local any_map::handle held;
    held = map.get(0);
  });
  map.clear();
  map.reclaim();
  EXPECT_EQ(tracked::alive(), 0);
}

TEST_P(thread_exit, waves_of_threads_share_records_safely) {
  any_map& map = make();
  for (word wave = 0; wave < effort(40); ++wave) {
    run_threads(8, [&](unsigned) { map.fetch_add(0, 1); });
  }
  EXPECT_EQ(map.find(0), 8 * effort(40));
}

}  // namespace
}  // namespace bubble::test
