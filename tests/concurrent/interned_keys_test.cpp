// An interner's stored keys are unique, so two of them compare by address, and only a probe compares by its text. An
// insert that loses a race must therefore look again with its probe, and not with the key that it has built.

#include <bubble/concurrent_hash_map.hpp>
#include <string>

#include "support/fixture.hpp"
#include "support/threads.hpp"

namespace bubble::test {
namespace {

struct probe {
  word text;
};

template <bool Trivial>
struct symbol {
  explicit symbol(probe from) : text(from.text), address(++symbols_made) { reach(site::construction); }

  static inline word symbols_made = 0;
  word text;
  word address;
  std::conditional_t<Trivial, int, std::string> rest{};
};

template <class Symbol>
struct by_text_or_address {
  using is_transparent = void;

  static std::size_t hash(const auto& key) { return key.text; }
  static bool equal(const Symbol& left, const Symbol& right) { return left.address == right.address; }
  static bool equal(const auto& left, const auto& right) { return left.text == right.text; }
  std::size_t operator()(const auto& key) const { return hash(key); }
  bool operator()(const auto& left, const auto& right) const { return equal(left, right); }
};

/// Runs `intern` on an empty map, and runs it on another thread too as soon as the first has built its key.
template <class Map>
std::size_t size_after_race(const std::function<void(Map&)>& intern) {
  Map map;
  bool raced = false;
  const interposer interrupt([&](site where) {
    if (where == site::construction && !std::exchange(raced, true)) {
      run_on_another_thread([&] { intern(map); });
    }
  });
  intern(map);
  EXPECT_TRUE(raced);
  return map.size();
}

template <class Symbol>
void expect_one_entry() {
  using compare = by_text_or_address<Symbol>;
  using map = concurrent_map<Symbol, std::string, compare, compare>;
  const std::string value = "value";
  EXPECT_EQ(size_after_race<map>([&](map& to) { to.insert(probe{1}, std::string(value)); }), 1U);
  EXPECT_EQ(size_after_race<map>([&](map& to) { to.insert_or_assign(probe{1}, value); }), 1U);
  EXPECT_EQ(size_after_race<map>([&](map& to) { to.compute(probe{1}, [&](auto) { return std::optional(value); }); }),
            1U);
}

TEST(interned_keys, are_stored_once_by_a_lock_free_map) {
  expect_one_entry<symbol<true>>();
  expect_one_entry<symbol<false>>();
}

TEST(interned_keys, are_stored_once_by_a_hash_map) {
  using map = concurrent_hash_map<symbol<true>, char, by_text_or_address<symbol<true>>>;
  const auto intern = [](map& to) {
    map::const_accessor entry;
    to.insert(entry, probe{1});
  };
  EXPECT_EQ(size_after_race<map>(intern), 1U);
}

}  // namespace
}  // namespace bubble::test
