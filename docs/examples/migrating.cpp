// What takes the place of the calls of other maps that have no direct counterpart.

#include <atomic>
#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <optional>
#include <string>

#include "example.hpp"

namespace {

/// Lowers a count and erases it in place of reaching zero. Returns whether this call erased it.
bool release(bubble::concurrent_map<int, int>& users, int key) {
  bool last = false;
  users.compute(key, [&](const int* count) -> std::optional<int> {
    last = count != nullptr && *count == 1;  // assigned on every run, since only the last run counts
    return count == nullptr || last ? std::nullopt : std::optional(*count - 1);
  });
  return last;
}

template <class Hash, class Equal = std::equal_to<>>
struct joined {
  std::size_t hash(const auto& key) const { return Hash{}(key); }
  bool equal(const auto& left, const auto& right) const { return Equal{}(left, right); }
};

using user_map = bubble::concurrent_hash_map<std::string, int, joined<std::hash<std::string>>>;

std::atomic<int> loads = 0;

int load(const std::string& /*name*/) {
  ++loads;
  return 1;
}

void on_present(user_map::value_type& user) { ++user.second; }

/// Was: `users.lazy_emplace_l(name, on_present, [&](const auto& ctor) { ctor(name, load(name)); })`.
bool sign_in(user_map& users, const std::string& name) {
  user_map::accessor entry;
  const bool inserted = users.lazy_insert(entry, name, [&] { return load(name); });
  if (!inserted) {
    on_present(*entry);
  }
  return inserted;
}

using memo_map = bubble::concurrent_hash_map<std::pair<int, int>, long long>;

/// Counts the paths through a grid. However many threads call it, each cell is worked out once.
long long paths(memo_map& memo, int rows, int columns) {
  if (rows == 0 || columns == 0) {
    return 1;
  }
  memo_map::const_accessor entry;
  memo.lazy_insert(entry, {rows, columns},
                   [&] { return paths(memo, rows - 1, columns) + paths(memo, rows, columns - 1); });
  return entry->second;
}

}  // namespace

int main() {
  bubble::concurrent_map<int, int> users;
  bubble::concurrent_map<int, int> lives;  // +1 when key 0 is inserted into `users`, -1 when it is erased
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5000; ++i) {
      const bool first = users.fetch_add(0, 1) == 0;
      const bool last = release(users, 0);
      lives.fetch_add(0, (first ? 1 : 0) - (last ? 1 : 0));
    }
  });
  check(users.empty() && lives.find(0) == 0, "each first use is matched by one last release");

  user_map signed_in;
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5000; ++i) {
      const bool first = sign_in(signed_in, "Ada");
      const bool last = signed_in.erase_if("Ada", [](auto& user) { return --user.second == 0; }) != 0;
      lives.fetch_add(0, (first ? 1 : 0) - (last ? 1 : 0));
      lives.fetch_add(1, first ? 1 : 0);
    }
  });
  check(signed_in.empty() && lives.find(0) == 0, "the same holds under locks");
  check(lives.find(1) == loads.load(), "only a call that inserts loads the value");

  memo_map memo;
  in_parallel(4,
              [&](int /*thread*/) { check(paths(memo, 20, 20) == 137'846'528'820, "there are 40 choose 20 paths"); });
}
