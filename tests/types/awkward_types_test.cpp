#include <bubble/concurrent_set.hpp>
#include <memory_resource>
#include <mutex>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

struct fixed_name {
  fixed_name(std::size_t length, char letter) : text(length, letter) {}
  bool operator==(const fixed_name& other) const { return text == other.text; }
  std::string text;
  std::mutex keeps_it_in_place;
};

struct fixed_name_hash {
  std::size_t operator()(const fixed_name& key) const { return key.text.size(); }
};

TEST(awkward_types, emplace_builds_a_key_that_cannot_move) {
  concurrent_map<fixed_name, std::atomic<int>, fixed_name_hash> map;
  const auto emplace = [&](char letter, int value) {
    return map.emplace(std::piecewise_construct, std::forward_as_tuple(3U, letter), std::forward_as_tuple(value));
  };
  EXPECT_TRUE(emplace('a', 1) && emplace('b', 2) && !emplace('a', 3));
  EXPECT_TRUE(map.update(fixed_name(3, 'a'), [](const std::atomic<int>& old) { return std::atomic<int>(old + 10); }));
  EXPECT_EQ(map.get(fixed_name(3, 'a'))->load(), 11);

  concurrent_set<fixed_name, fixed_name_hash> set;
  EXPECT_TRUE(set.emplace(3U, 'a') && !set.emplace(3U, 'a') && set.erase(fixed_name(3, 'a')));
}

TEST(awkward_types, emplace_works_in_inline_storage) {
  concurrent_map<int, int> map;
  EXPECT_TRUE(map.emplace(1, 2) && !map.emplace(std::piecewise_construct, std::tuple(1), std::tuple()));
  EXPECT_EQ(map.find(1), 2);
}

struct directory {
  using listing = concurrent_map<std::string, directory>;
  [[nodiscard]] listing::handle child(const std::string& name) const { return children.get(name); }
  mutable listing children;
};

TEST(awkward_types, a_struct_may_hold_a_map_of_itself) {
  directory root;
  root.children.try_emplace("usr");
  root.child("usr")->children.try_emplace("lib");
  EXPECT_TRUE(root.child("usr")->child("lib"));
}

struct declared_later;
struct early_user {
  concurrent_map<int, declared_later> map;
};
struct declared_later {
  int number;
};
static_assert(decltype(early_user::map)::stores_inline, "the storage must not depend on where the map was first named");

enum class permission { read = 3 };
[[maybe_unused]] std::uint64_t to_bits(permission /*ignored*/) { return 0; }

TEST(awkward_types, a_function_in_the_keys_namespace_is_not_taken_for_the_librarys) {
  concurrent_map<permission, std::string> map{{permission::read, ""}};
  EXPECT_EQ(map.erase_if([](auto& key, auto& /*value*/) { return key == permission::read; }), 1U);
}

TEST(awkward_types, a_handle_to_a_reference_wrapper) {
  const int number = 7;
  concurrent_map<double, std::reference_wrapper<const int>> map{{1, number}};
  const auto held = map.get(1);
  map.visit(1, [&](const auto& stored) { EXPECT_EQ(&*held, &stored); });
}

TEST(awkward_types, a_value_that_only_seems_assignable) {
  struct row {
    const int number;
  };
  using rows = std::pmr::vector<row>;
  concurrent_map<int, rows> map;
  EXPECT_TRUE(map.insert(1, rows{{5}}));
#ifdef __GLIBCXX__  // libc++'s vector needs assignable elements to move to another allocator
  concurrent_map<int, rows, hash<int>, std::equal_to<>, std::pmr::polymorphic_allocator<>> with_resource;
  EXPECT_TRUE(with_resource.insert(1, rows{{5}}));
#endif
}

TEST(awkward_types, assigning_converts_the_key_only_if_it_is_absent) {
  static int conversions = 0;
  struct symbol {
    explicit symbol(int given) : number(given) { ++conversions; }
    explicit symbol(const symbol&) = default;
    operator int() const { return number; }
    int number;
  };
  struct by_number {
    using is_transparent = void;
    std::size_t operator()(int key) const { return static_cast<std::size_t>(key); }
  };
  conversions = 0;
  concurrent_map<symbol, std::string, by_number> map;
  EXPECT_TRUE(map.insert_or_assign(1, "first") && !map.insert_or_assign(1, "second"));
  EXPECT_EQ(conversions, 1);
}

}  // namespace
}  // namespace bubble::test
