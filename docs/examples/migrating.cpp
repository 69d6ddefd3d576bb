// What takes the place of the calls of lock-based maps that have no direct counterpart.

#include <bubble/concurrent_map.hpp>

#include "example.hpp"

namespace {

using counts = bubble::concurrent_map<int, int>;

/// Lowers a count and erases it in place of reaching zero. Returns whether this call erased it.
bool release(counts& users, int key) {
  while (const auto seen = users.find(key)) {
    int count = *seen;
    if (count == 1 && users.erase_if(key, [](int now) { return now == 1; })) {
      return true;
    }
    if (count > 1 && users.compare_exchange(key, count, count - 1)) {
      return false;
    }
  }
  return false;
}

/// Doubles a value and returns the one that it replaced.
int double_up(counts& values, int key) {
  int before = 0;
  values.update(key, [&](int old) {
    before = old;  // the last run is the one that took effect
    return 2 * old;
  });
  return before;
}

}  // namespace

int main() {
  counts users;
  counts lives;  // +1 when key 0 is inserted into `users`, -1 when it is erased
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5000; ++i) {
      const bool first = users.fetch_add(0, 1) == 0;
      const bool last = release(users, 0);
      lives.fetch_add(0, (first ? 1 : 0) - (last ? 1 : 0));
    }
  });
  check(users.empty() && lives.find(0) == 0, "each first use is matched by one last release");

  counts values;
  counts replaced;
  values.insert(0, 1);
  in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i < 5; ++i) {
      check(replaced.insert(double_up(values, 0), 0), "no two calls replace the same value");
    }
  });
  check(values.find(0) == 1 << 20, "every doubling takes effect");
}
