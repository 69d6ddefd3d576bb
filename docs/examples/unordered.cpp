// An index of words that threads build together and that only grows. It needs no multimap or multiset.

#include <atomic>
#include <bubble/concurrent_unordered_map.hpp>
#include <mutex>
#include <string>
#include <vector>

#include "example.hpp"

namespace {

struct places {
  std::mutex lock;
  std::vector<int> lines;
};

struct word_index {
  bubble::concurrent_unordered_map<std::string, std::atomic<int>> counts;  // in place of a multiset
  bubble::concurrent_unordered_map<std::string, places> where;             // in place of a multimap

  void add(const std::string& word, int line) {
    ++counts[word];
    places& found = where[word];
    const std::scoped_lock held(found.lock);
    found.lines.push_back(line);
  }
};

}  // namespace

int main() {
  constexpr int threads = 4;
  constexpr int lines = 500;
  constexpr int words = 50;
  word_index index;
  in_parallel(threads, [&](int /*thread*/) {
    for (int line = 0; line < lines; ++line) {
      index.add(std::to_string(line % words), line);
    }
  });
  check(index.counts.size() == words, "each word has one entry");
  for (const auto& [word, count] : index.counts) {
    check(count == threads * lines / words, "no count is lost");
    check(std::ssize(index.where.at(word).lines) == count, "no line is lost");
  }
}
