#include <cstring>
#include <limits>
#include <mutex>
#include <string>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
struct file;
}

/// A unique_ptr to a `file` holds a number, not an address.
template <>
struct std::default_delete<bubble::test::file> {
  struct pointer {
    pointer(std::nullptr_t /*none*/ = nullptr) {}
    explicit pointer(int open) : descriptor(open) {}
    explicit operator bool() const { return descriptor != 0; }
    bool operator==(const pointer&) const = default;
    int descriptor = 0;
  };
  void operator()(pointer /*open*/) const {}
};

namespace bubble::test {
namespace {

template <class Map>
concept can_find = requires(Map& map) { map.find(1); };
template <class Map>
concept can_extract = requires(Map& map) { map.extract(1); };

using owning_map = concurrent_map<int, std::unique_ptr<int>>;
static_assert(can_find<concurrent_map<int, int>> && can_extract<concurrent_map<int, int>>);
static_assert(!can_find<owning_map> && !can_extract<owning_map>);
static_assert(!std::is_copy_constructible_v<owning_map> && !std::is_copy_assignable_v<owning_map>);
static_assert(std::is_nothrow_move_constructible_v<owning_map> && std::is_nothrow_swappable_v<owning_map>);

TEST(value_types, move_only) {
  owning_map map;
  EXPECT_TRUE(map.insert(1, std::make_unique<int>(1)));
  EXPECT_FALSE(map.insert_or_assign(1, std::make_unique<int>(2)));
  const auto doubled = [](const std::unique_ptr<int>& old) { return std::make_unique<int>(*old * 2); };
  EXPECT_TRUE(map.update(1, doubled));
  EXPECT_FALSE(map.upsert(1, nullptr, doubled));
  EXPECT_EQ(**map.get(1), 8);

  auto spare = std::make_unique<int>(3);
  EXPECT_FALSE(map.try_emplace(1, std::move(spare)));
  EXPECT_NE(spare, nullptr);  // NOLINT(bugprone-use-after-move): a present key must leave it alone
}

TEST(value_types, a_scan_follows_only_real_pointers) {
  using open_file = std::unique_ptr<file>;
  concurrent_map<int, open_file> files;
  owning_map numbers;
  for (int i = 1; i <= 100; ++i) {
    files.insert(i, open_file(open_file::pointer(i)));
    numbers.insert(i, i % 2 == 0 ? std::make_unique<int>(i) : nullptr);
  }
  EXPECT_EQ(files.erase_if([](int key, const open_file& value) { return value.get().descriptor == key; }), 100U);
  EXPECT_EQ(numbers.erase_if([](int key, const auto& value) { return value && *value == key; }), 50U);
}

// A call that loses a race tries again, and must not use an argument that it has already moved from.
TEST(value_types, moved_arguments_survive_a_retry) {
  concurrent_map<std::string, std::string> map;
  const std::string text(40, 'x');
  const auto same = [](const std::string& old) { return old; };
  run_threads(4, [&](unsigned thread) {
    for (int step = 0; step < 20'000; ++step) {
      thread == 0   ? map.erase(text)
      : thread == 1 ? map.insert(std::string(text), std::string(text))
      : thread == 2 ? map.insert_or_assign(std::string(text), std::string(text))
                    : map.upsert(std::string(text), std::string(text), same);
      ASSERT_EQ(map.find(text).value_or(text), text);
    }
  });
  map.erase(text);
  EXPECT_TRUE(map.empty());
}

TEST(value_types, immovable_values_stay_put_while_the_map_grows) {
  struct counter {
    explicit counter(int start) : count(start) {}
    mutable std::mutex mutex;
    mutable int count;
  };
  concurrent_map<int, counter> map;
  map.try_emplace(-1, 100);
  const counter* address = nullptr;
  map.visit(-1, [&](const counter& stored) { address = &stored; });
  run_threads(4, [&](unsigned) {
    for (int key = 0; key < 2000; ++key) {
      map.try_emplace(key, 0);
      const auto held = map.get(-1);
      const std::scoped_lock lock(held->mutex);
      ++held->count;
    }
  });
  EXPECT_EQ(&*map.get(-1), address);
  EXPECT_EQ(address->count, 8100);
}

TEST(value_types, one_that_only_seems_movable) {
  struct pool {
    explicit pool(std::size_t size) : items(size) {}
    ~pool() = default;  // leaves a copy constructor that does not compile, and no move
    std::vector<std::unique_ptr<int>> items;
  };
  concurrent_map<int, pool> map;
  EXPECT_TRUE(map.insert_or_assign(1, 2U));
  EXPECT_FALSE(map.insert_or_assign(1, 3U));
  EXPECT_EQ(map.get(1)->items.size(), 3U);
}

TEST(value_types, an_atomic_is_never_stored_inline) {
  concurrent_map<int, std::atomic<int>> map;
  static_assert(!decltype(map)::stores_inline);
  EXPECT_TRUE(map.try_emplace(1, 5));
  EXPECT_EQ(map.get(1)->load(), 5);
}

TEST(value_types, over_aligned_whatever_the_allocator) {
  struct alignas(128) padded {
    int number;
  };
  const auto check = [](auto& map) {
    for (int key = 0; key < 200; ++key) {
      map.insert(key, padded{key});
      map.update(key / 2, [](const padded& old) { return old; });
    }
    map.for_each([](int key, const padded& value) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(&value) % 128, 0U);
      EXPECT_EQ(value.number, key);
    });
  };
  concurrent_map<int, padded> plain;
  check(plain);
  account books;
  using allocator = counting_allocator<std::pair<const int, padded>>;
  concurrent_map<int, padded, hash<int>, std::equal_to<>, allocator> counted{allocator(books)};
  check(counted);
}

TEST(value_types, small_with_padding_and_no_default_constructor) {
  struct reading {
    reading(char unit, int amount) : unit(unit), amount(amount) {}
    bool operator==(const reading&) const = default;
    char unit;
    int amount;
  };
  concurrent_map<int, reading> map;
  static_assert(decltype(map)::stores_inline);
  EXPECT_TRUE(map.try_emplace(1, 'm', -5));
  reading expected('m', -5);
  std::memset(reinterpret_cast<char*>(&expected) + 1, 0xFF, offsetof(reading, amount) - 1);
  EXPECT_TRUE(map.compare_exchange(1, expected, reading('s', 6)));
  EXPECT_EQ(map.get(1)->amount, 6);
}

TEST(value_types, fetch_add_uses_the_arithmetic_of_the_value) {
  concurrent_map<int, std::int8_t> narrow;
  narrow.fetch_add(1, 127);
  EXPECT_EQ(narrow.fetch_add(1, 1), 127);
  EXPECT_EQ(narrow.find(1), -128);
  concurrent_map<int, double> real;
  real.fetch_add(1, 0.5);
  EXPECT_EQ(real.fetch_add(1, -2.0), 0.5);
  EXPECT_EQ(real.find(1), -1.5);
}

TEST(value_types, a_compare_exchange_loop_ends_on_a_nan) {
  concurrent_map<int, double> map;
  map.insert(1, std::numeric_limits<double>::quiet_NaN());
  double expected = 0;
  EXPECT_FALSE(map.compare_exchange(1, expected, 2.0));
  EXPECT_TRUE(map.compare_exchange(1, expected, 2.0));
}

TEST(value_types, an_argument_may_refer_to_the_value_that_it_replaces) {
  concurrent_map<std::string, std::string> map;
  const std::string text(40, 'x');
  map.insert(text, text);
  map.visit(text, [&](const std::string& value) {
    for (int round = 0; round < 3000; ++round) {
      map.insert_or_assign(value, value);
    }
  });
  EXPECT_EQ(map.find(text), text);
}

// Only a constant expression shows a signed overflow without a sanitizer.
static_assert([] {
  constexpr auto most = static_cast<detail::i128>(~detail::u128{0} >> 1U);
  return detail::add_values<detail::i128>(most, 1) == -most - 1;
}());

TEST(value_types, a_number_in_a_node_loses_no_increment_to_a_racing_extract) {
  concurrent_map<std::string, std::size_t> map;
  std::size_t taken = 0;
  const auto count = [&](unsigned) {
    for (int step = 0; step < 20'000; ++step) {
      map.fetch_add("hits", 1);
    }
  };
  run_threads(3, count, {[&] { taken += map.extract("hits").value_or(0); }});
  EXPECT_EQ(taken + map.find("hits").value_or(0), 60'000U);
}

}  // namespace
}  // namespace bubble::test
