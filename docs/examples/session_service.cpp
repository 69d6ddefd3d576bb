// A session store: writers open, renew and close sessions, readers authorise requests, and a sweeper
// drops sessions that have expired. None of them takes a lock. Time is a count of writes, so the
// checks do not depend on the machine's speed.

#include <algorithm>
#include <atomic>
#include <bubble/concurrent_map.hpp>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <random>
#include <string>
#include <string_view>

#include "example.hpp"

namespace {

using ticks = std::int64_t;

struct session {
  std::string user;
  ticks expires;
};

class session_store {
 public:
  /// Opens the session or extends it. Returns whether it is new.
  bool log_in(std::string_view token, const std::string& user, ticks expires) {
    return sessions_.upsert(token, session{user, expires},
                            [&](const session& old) { return session{old.user, std::max(old.expires, expires)}; });
  }

  bool log_out(std::string_view token) { return sessions_.erase(token); }

  /// The session's user, or an empty string.
  [[nodiscard]] std::string user_of(std::string_view token, ticks now) const {
    const auto found = sessions_.get(token);
    return found && found->expires > now ? found->user : std::string();
  }

  /// A session that is renewed meanwhile stays: the test applies to the very value that is erased.
  std::size_t sweep(ticks now) {
    return sessions_.erase_if([now](const std::string& /*token*/, const session& each) { return each.expires <= now; });
  }

  /// Gives back the memory of a past peak.
  void compact() { sessions_.shrink_to_fit(); }

  [[nodiscard]] bubble::table_stats stats() const { return sessions_.stats(); }

 private:
  bubble::concurrent_map<std::string, session> sessions_;
};

constexpr unsigned staff = 50;  // users below this number never expire or log out
constexpr unsigned users = 5000;
constexpr ticks lifetime = 1000;
constexpr ticks closing_time = 30'000;

std::string token_of(unsigned user) { return "token-" + std::to_string(user); }
std::string name_of(unsigned user) { return "user-" + std::to_string(user) + "@example.org"; }

struct service {
  session_store store;
  std::atomic<ticks> clock{0};
  std::atomic<std::size_t> opened{0};
  std::atomic<std::size_t> closed{0};
  std::atomic<std::size_t> expired{0};

  void write(std::minstd_rand random) {
    std::uniform_int_distribution<unsigned> visitor(staff, users - 1);
    for (ticks now = 0; (now = ++clock) < closing_time;) {
      const unsigned user = visitor(random);
      if (now % 8 == 0) {
        closed += store.log_out(token_of(user)) ? 1U : 0U;
        continue;
      }
      opened += store.log_in(token_of(user), name_of(user), now + lifetime) ? 1U : 0U;
    }
  }

  void read(std::minstd_rand random) const {
    std::uniform_int_distribution<unsigned> anyone(0, users - 1);
    do {
      const unsigned user = anyone(random);
      const std::string name = store.user_of(token_of(user), clock);
      check(name == name_of(user) || (name.empty() && user >= staff), "a token gives its own user; staff stay in");
    } while (clock < closing_time);
  }

  void sweep() {
    do {
      expired += store.sweep(clock);
      std::this_thread::yield();
    } while (clock < closing_time);
  }
};

}  // namespace

int main() {
  service app;
  for (unsigned user = 0; user < staff; ++user) {
    app.store.log_in(token_of(user), name_of(user), std::numeric_limits<ticks>::max());
  }

  in_parallel(5, [&](int thread) {
    const std::minstd_rand random(static_cast<unsigned>(thread) + 1);
    if (thread == 0) {
      app.sweep();
    } else if (thread <= 2) {
      app.read(random);
    } else {
      app.write(random);
    }
  });

  app.expired += app.store.sweep(closing_time + lifetime);
  check(app.opened == app.closed + app.expired, "every visitor's session ended exactly once");

  const bubble::table_stats peak = app.store.stats();
  app.store.compact();
  const bubble::table_stats rest = app.store.stats();
  check(rest.size == staff, "only the staff remain");
  check(rest.retired == 0 && rest.slots < peak.slots, "the memory comes back");

  std::printf("%zu sessions opened, %zu closed, %zu expired; %zu slots shrank to %zu\n", app.opened.load(),
              app.closed.load(), app.expired.load(), peak.slots, rest.slots);
}
