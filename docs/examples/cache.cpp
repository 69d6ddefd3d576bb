// A cache that computes what it lacks and drops what nobody has asked for lately.

#include <atomic>
#include <bubble/concurrent_map.hpp>
#include <string>
#include <utility>

#include "example.hpp"

namespace {

std::string render(int id) { return "<p>This is page " + std::to_string(id) + ".</p>"; }

struct page {
  explicit page(std::string html) : text(std::move(html)) {}
  std::string text;
  mutable std::atomic<bool> used{true};
};
using page_cache = bubble::concurrent_map<int, page>;

page_cache::handle fetch(page_cache& cache, int id) {
  auto hit = cache.get(id);
  if (!hit) {
    return cache.get_or_emplace(id, render(id)).first;
  }
  if (!hit->used) {  // so that readers of a popular page share no write
    hit->used = true;
  }
  return hit;
}

/// Drops the pages that were not fetched since the last trim.
std::size_t trim(page_cache& cache) {
  return cache.erase_if([](int /*id*/, const page& each) { return !each.used.exchange(false); });
}

}  // namespace

int main() {
  page_cache cache;
  in_parallel(4, [&](int /*thread*/) {
    for (int id = 0; id < 1000; ++id) {
      check(fetch(cache, id)->text == render(id), "every thread gets the right page");
    }
  });
  check(cache.size() == 1000, "each page is stored once");

  const page_cache::handle held = fetch(cache, 7);
  check(trim(cache) == 0, "new pages survive one trim");
  fetch(cache, 3);
  check(trim(cache) == 999 && cache.contains(3), "only the page fetched again survives the next");

  cache.reclaim();
  check(!cache.contains(7) && held->text == render(7), "a handle outlives its entry");
}
