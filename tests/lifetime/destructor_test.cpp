#include <algorithm>
#include <memory>
#include <vector>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

TEST(cascading_destructors, a_long_chain_of_values_that_each_erase_the_next) {
  using chain = concurrent_map<int, std::shared_ptr<void>>;
  chain map;
  for (int key = 0; key < 20'000; ++key) {
    map.insert(key, std::shared_ptr<void>(nullptr, [&map, key](void*) { map.erase(key + 1); }));
  }
  map.erase(0);
  map.reclaim();
  EXPECT_TRUE(map.empty());
}

TEST(cascading_destructors, a_destructor_may_use_the_map_that_is_being_destroyed) {
  int destroyed = 0;
  {
    concurrent_map<int, std::shared_ptr<void>> map;
    for (int key = 0; key < 500; ++key) {
      map.insert(key, std::shared_ptr<void>(nullptr, [&, key](void*) {
                   map.erase(499 - key);
                   ++destroyed;
                 }));
    }
  }
  EXPECT_EQ(destroyed, 500);
}

TEST(cascading_destructors, that_write_to_other_shards_do_not_nest_through_them_all) {
  std::vector<concurrent_map<int, std::shared_ptr<void>>> shards(256);
  std::size_t turn = 0;
  int depth = 0;
  int deepest = 0;
  bool closing = false;
  const std::function<void(int)> pass_on = [&](int hops) {
    auto& shard = shards[++turn % shards.size()];
    shard.insert(1, std::shared_ptr<void>(nullptr, [&, hops](void*) {
                   deepest = std::max(deepest, ++depth);
                   if (hops > 0 && !closing) {
                     pass_on(hops - 1);
                   }
                   --depth;
                 }));
    shard.erase(1);
  };
  for (int call = 0; call < 20'000; ++call) {
    pass_on(4);
  }
  EXPECT_LE(deepest, 8);
  for (const auto& shard : shards) {
    EXPECT_LE(shard.stats().retired, 1024U);
  }
  closing = true;
  shards.clear();
}

TEST(cascading_destructors, a_map_can_be_assigned_from_one_that_it_owns) {
  using branches = concurrent_map<int, std::shared_ptr<void>>;
  branches root;
  auto child = std::make_shared<branches>();
  branches& owned = *child;
  owned.insert(2, nullptr);
  root.insert(1, std::move(child));
  root = std::move(owned);
  EXPECT_TRUE(root.size() == 1 && root.contains(2));
}

}  // namespace
}  // namespace bubble::test
