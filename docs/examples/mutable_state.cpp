// Values that change in place, under a lock of their own, and are erased without losing a change.

#include <bubble/concurrent_map.hpp>
#include <mutex>
#include <numeric>
#include <utility>
#include <vector>

#include "example.hpp"

namespace {

struct mailbox {
  mutable std::mutex lock;
  mutable std::vector<int> letters;
  mutable bool closed = false;
};
using post_office = bubble::concurrent_map<int, mailbox>;

void post(post_office& office, int user, int letter) {
  for (;;) {
    office.try_emplace(user);
    if (const auto box = office.get(user)) {
      const std::scoped_lock hold(box->lock);
      if (!box->closed) {
        box->letters.push_back(letter);
        return;
      }
    }
  }
}

/// Erases the user's mailbox and returns what was in it.
std::vector<int> collect(post_office& office, int user) {
  const auto box = office.get(user);
  if (!box) {
    return {};
  }
  const std::scoped_lock hold(box->lock);
  office.erase_if(user, [&](const mailbox& current) { return &current == &*box; });
  box->closed = true;
  return std::exchange(box->letters, {});
}

}  // namespace

int main() {
  constexpr int senders = 3;
  constexpr int letters = 2000;
  constexpr int user = 42;
  post_office office;
  int sum = 0;
  const auto read_mail = [&] {
    const std::vector<int> mail = collect(office, user);
    sum = std::accumulate(mail.begin(), mail.end(), sum);
  };
  in_parallel(senders + 1, [&](int thread) {
    for (int letter = 1; letter <= letters; ++letter) {
      if (thread == senders) {
        read_mail();
      } else {
        post(office, user, letter);
      }
    }
  });
  read_mail();
  check(sum == senders * letters * (letters + 1) / 2 && office.empty(), "every letter is read once");
}
