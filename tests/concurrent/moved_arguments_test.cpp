#include <memory>
#include <string>
#include <utility>

#include "support/fixture.hpp"
#include "support/threads.hpp"

// NOLINTBEGIN(bugprone-use-after-move): what is left of a moved argument is under test
namespace bubble::test {
namespace {

// Each of its moves first runs the next rival, if there is one: after the call's lookup, before its commit.
struct account_holder {
  static inline std::vector<std::function<void()>> rivals;

  account_holder(std::string given_name, int given_visits) : name(std::move(given_name)), visits(given_visits) {}
  account_holder(const account_holder&) = default;
  account_holder(account_holder&& other) noexcept : name(std::move(other.name)), visits(other.visits) {
    if (!rivals.empty()) {
      const auto rival = std::exchange(rivals, {});
      run_on_another_thread(rival.front());
    }
  }
  account_holder& operator=(account_holder&&) noexcept = default;
  ~account_holder() = default;

  std::string name;
  int visits;
};

const std::string long_name(40, 'a');
using holders = concurrent_map<std::string, account_holder>;

TEST(moved_arguments, a_key_moved_out_of_the_moved_value_survives_an_erase) {
  holders map;
  map.try_emplace(long_name, long_name, 0);
  account_holder user(long_name, 1);
  account_holder::rivals = {[&] { map.erase(long_name); }};
  EXPECT_TRUE(map.insert_or_assign(std::move(user.name), std::move(user)));
  ASSERT_TRUE(map.contains(long_name));
  EXPECT_EQ(map.get(long_name)->name, long_name);
  EXPECT_EQ(map.size(), 1U);
}

TEST(moved_arguments, an_assignment_that_loses_the_insert_keeps_its_value) {
  holders map;
  account_holder user(long_name, 1);
  account_holder::rivals = {[&] { map.try_emplace(long_name, "rival", 2); }};
  EXPECT_FALSE(map.insert_or_assign(std::string(long_name), std::move(user)));
  EXPECT_EQ(map.get(long_name)->name, long_name);
}

TEST(moved_arguments, an_insert_that_loses_gives_back_its_key_and_value) {
  holders map;
  account_holder user(long_name, 1);
  account_holder::rivals = {[&] { map.try_emplace(long_name, "rival", 2); }};
  EXPECT_FALSE(map.insert(std::move(user.name), std::move(user)));
  EXPECT_EQ(user.name, long_name);
  EXPECT_EQ(map.get(long_name)->name, "rival");
}

TEST(moved_arguments, a_key_that_went_with_the_value_is_not_touched_again) {
  struct summary {
    explicit summary(std::unique_ptr<account_holder> from) : visits(account_holder(std::move(*from)).visits) {}
    int visits;
  };
  concurrent_map<std::string, summary> map;
  auto user = std::make_unique<account_holder>(long_name, 1);
  std::string& key = user->name;
  account_holder::rivals = {[&] { map.try_emplace(long_name, std::make_unique<account_holder>("rival", 2)); }};
  EXPECT_FALSE(map.try_emplace(std::move(key), std::move(user)));
  EXPECT_EQ(map.get(long_name)->visits, 2);
}

TEST(moved_arguments, upsert_keeps_its_key_when_its_function_uses_up_the_value) {
  holders map;
  account_holder user(long_name, 1);
  account_holder::rivals = {[&] { map.try_emplace(long_name, "rival", 2); }};
  const auto use_up = [&](const account_holder& /*old*/) {
    map.erase(long_name);
    return std::move(user);
  };
  EXPECT_TRUE(map.upsert(std::move(user.name), std::move(user), use_up));
  EXPECT_TRUE(map.contains(long_name));
}

TEST(moved_arguments, fetch_add_may_add_its_own_key) {
  constexpr unsigned threads = 4;
  concurrent_map<std::string, std::string> map;
  const auto key_for = [](word step) { return long_name + std::to_string(step); };
  run_threads(threads, [&](unsigned) {
    for (word step = 0; step < effort(5000); ++step) {
      std::string key = key_for(step);
      map.fetch_add(std::move(key), key);
    }
  });
  map.for_each([&](const std::string& key, const std::string& sum) { ASSERT_EQ(sum.size(), threads * key.size()); });
}

}  // namespace
}  // namespace bubble::test
// NOLINTEND(bugprone-use-after-move)
