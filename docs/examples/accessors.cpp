// concurrent_hash_map: values that change in place, and a cache that loads each key once.

#include <atomic>
#include <bubble/concurrent_hash_map.hpp>
#include <numeric>
#include <string>
#include <vector>

#include "example.hpp"

namespace {

using post_office = bubble::concurrent_hash_map<int, std::vector<int>>;

void post(post_office& office, int user, int letter) {
  post_office::accessor box;
  office.insert(box, user);
  box->second.push_back(letter);
}

/// Erases the user's mailbox and returns what was in it.
std::vector<int> collect(post_office& office, int user) {
  std::vector<int> letters;
  if (post_office::accessor box; office.find(box, user)) {
    letters.swap(box->second);
    office.erase(box);
  }
  return letters;
}

std::atomic<int> loads = 0;

std::string load(int id) {
  ++loads;
  return "document " + std::to_string(id);
}

using documents = bubble::concurrent_hash_map<int, std::string>;

std::string fetch(documents& cache, int id) {
  documents::const_accessor entry;
  cache.lazy_insert(entry, id, [&] { return load(id); });  // if `load` throws, the next caller tries again
  return entry->second;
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
      thread == senders ? read_mail() : post(office, user, letter);
    }
  });
  read_mail();
  check(sum == senders * letters * (letters + 1) / 2 && office.empty(), "every letter is read once");

  documents cache;
  in_parallel(4, [&](int /*thread*/) {
    for (int id = 0; id < 1000; ++id) {
      check(fetch(cache, id) == "document " + std::to_string(id), "every thread gets the right document");
    }
  });
  check(loads == 1000, "each document is loaded once");
}
