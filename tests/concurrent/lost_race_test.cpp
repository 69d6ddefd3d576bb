#include <string>
#include <string_view>
#include <utility>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

// Runs `rival` on another thread when `call` first constructs a value: after its lookup, before its commit.
void lose_to(const std::function<void()>& rival, const std::function<void()>& call) {
  bool raced = false;
  const interposer interrupt([&](site where) {
    if (where == site::construction && !std::exchange(raced, true)) {
      run_on_another_thread(rival);
    }
  });
  call();
  EXPECT_TRUE(raced);
}

struct person {
  std::string name;
  tracked visits;
};

TEST(lost_race, the_key_may_be_a_part_of_the_moved_value) {
  for (const bool erased : {false, true}) {
    concurrent_map<std::string, person> map;
    map.insert("ada", person{"ada", tracked(0)});
    person next{"ada", tracked(1)};
    const auto rival = [&] { erased ? map.erase("ada") : map.insert_or_assign("ada", person{"ada", tracked(2)}); };
    // NOLINTNEXTLINE(bugprone-use-after-move): the call under test
    lose_to(rival, [&] { EXPECT_EQ(map.insert_or_assign(next.name, std::move(next)), erased); });
    EXPECT_EQ(map.size(), 1U);
    ASSERT_TRUE(map.contains("ada"));
    EXPECT_EQ(map.get("ada")->visits.number(), 1U);
  }
}

TEST(lost_race, the_key_may_be_destroyed_by_making_the_value) {
  struct record {
    explicit record(std::unique_ptr<person> from) : visits(from->visits) {}
    tracked visits;
  };
  const std::string name(40, 'a');
  concurrent_map<std::string, record> map;
  map.try_emplace(name, std::make_unique<person>(person{name, tracked(0)}));
  auto next = std::make_unique<person>(person{name, tracked(1)});
  const std::string& key = next->name;
  lose_to([&] { map.erase(name); }, [&] { EXPECT_TRUE(map.insert_or_assign(key, std::move(next))); });
  EXPECT_TRUE(map.contains(name));
}

TEST(lost_race, upsert_gives_its_function_the_initial_value_back) {
  concurrent_map<tracked, std::string, masking_hash> map;
  const tracked key(1);
  std::string batch = "ours";
  const auto append = [&](const std::string& old) { return old + ", " + batch; };
  lose_to([&] { map.insert(key, "theirs"); }, [&] { EXPECT_FALSE(map.upsert(key, std::move(batch), append)); });
  EXPECT_EQ(map.find(key), "theirs, ours");
}

TEST(lost_race, compute_keeps_a_key_that_only_moves) {
  using key = std::unique_ptr<int>;
  constexpr auto same = [](const key& left, const key& right) { return *left == *right; };
  constexpr auto hash_of = [](const key& each) { return static_cast<std::size_t>(*each); };
  concurrent_map<key, tracked, decltype(hash_of), decltype(same)> map;
  std::vector<word> seen;
  const auto erase_the_rival = [&](const tracked* old) {
    seen.push_back(old == nullptr ? 0 : old->number());
    if (old != nullptr) {
      map.erase(std::make_unique<int>(1));
    }
    return tracked(5);
  };
  lose_to([&] { map.try_emplace(std::make_unique<int>(1), word{9}); },
          [&] { EXPECT_FALSE(map.compute(std::make_unique<int>(1), erase_the_rival)); });
  EXPECT_EQ(seen, (std::vector<word>{0, 9, 0}));
  EXPECT_EQ(map.get(std::make_unique<int>(1))->number(), 5U);
}

struct pinned : tracked {
  using tracked::tracked;
  pinned(pinned&&) = delete;
};

template <class Value>
void check_whose_key_is_stored(bool present_before) {
  const std::string ours = "key";
  const std::string theirs = "key";
  concurrent_map<std::string_view, Value> map;
  if (present_before) {
    map.try_emplace(theirs, word{0});
  }
  const auto rival = [&] { present_before ? map.erase(theirs) : map.try_emplace(theirs, word{1}); };
  lose_to(rival, [&] { EXPECT_EQ(map.insert_or_assign(ours, word{2}), present_before); });
  ASSERT_EQ(map.size(), 1U);
  map.for_each([&](std::string_view key, const Value& value) {
    EXPECT_TRUE(key.data() == (present_before ? ours : theirs).data());
    EXPECT_EQ(value.number(), 2U);
  });
}

TEST(lost_race, the_stored_key_is_that_of_the_call_that_inserted) {
  for (const bool present_before : {false, true}) {
    check_whose_key_is_stored<tracked>(present_before);
    check_whose_key_is_stored<pinned>(present_before);
  }
}

TEST(lost_race, a_fixed_map_does_not_refuse_the_colliding_key_that_filled_it) {
  struct constant_hash {
    std::size_t operator()(word /*key*/) const { return 0; }
  };
  concurrent_map<word, tracked, constant_hash> map(fixed_at(10));
  const word last = map.capacity() - 1;
  for (word key = 0; key < last; ++key) {
    map.try_emplace(key, key);
  }
  lose_to([&] { map.try_emplace(last, word{1}); }, [&] { EXPECT_FALSE(map.try_emplace(last, word{2})); });
  EXPECT_THROW(map.try_emplace(last + 1, word{3}), table_full);
}

BUBBLE_SUITE(lost_update, every_flavour);

TEST_P(lost_update, is_not_caused_by_a_compute_that_writes_its_neighbour) {
  any_map& map = make();
  word runs = 0;
  EXPECT_FALSE(map.compute(0, [&](std::optional<word>) { return map.exchange(1, ++runs), word{7}; }));
  EXPECT_TRUE(holds(map, {{0, 7}, {1, 1}}));
}

TEST_P(lost_update, starts_again_from_the_key_that_was_erased_and_put_back) {
  any_map& map = make();
  map.insert(1, 1);
  bool raced = false;
  map.update(1, [&](word value) {
    if (!std::exchange(raced, true)) {
      run_on_another_thread([&] { map.erase(1) && map.insert(1, 100); });
    }
    return value + 1;
  });
  EXPECT_EQ(map.find(1), 101U);
}

}  // namespace
}  // namespace bubble::test
