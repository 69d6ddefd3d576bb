#include "harness/trial.hpp"

#include <algorithm>

namespace bench {

void insert_all(subject& map, share positions, batch& keys, std::uint32_t generation) {
  for (std::uint32_t first = positions.first; first < positions.last; first += batch::capacity) {
    apply(map, operation::insert, keys, 0, keys.take(first, positions.last, generation));
  }
}

std::unique_ptr<subject> trial::make_map(std::size_t capacity) const {
  map_settings chosen = settings;
  chosen.capacity = capacity;
  chosen.growable = settings.growable || capacity == 0;
  return make(chosen);
}

void trial::make_first_map(std::size_t capacity) {
  require(!map, "this row needs a fresh process");
  map = make_map(capacity);
}

void trial::fill(share added, std::uint32_t generation) const {
  threads.run([&](unsigned thread, auto) {
    batch keys(settings.entries);
    insert_all(*map, part(added, thread), keys, generation);
  });
}

void trial::age() {
  if (aged) {
    return;
  }
  make_first_map(settings.capacity);
  aged = true;
  if (map->only_grows()) {
    fill(positions(), resident);
    return;
  }
  fill(positions(), 0);
  threads.run([&](unsigned thread, auto) {
    const share mine = part(positions(), thread);
    turnover writes(mine, 0);
    batch keys(settings.entries);
    for (std::size_t left = std::size_t{mine.size()} * resident * 2; left > 0;) {
      const std::size_t count = std::min(left, batch::capacity);
      writes.take(keys, count);
      apply(*map, operation::churn, keys, 0, count);
      left -= count;
    }
  });
}

std::uint64_t trial::check_entries() const {
  const tally seen = map->scan();
  require(seen.entries == size && seen.positions == std::uint64_t{size} * (size - 1) / 2,
          "a scan did not see each entry once");
  return seen.increments;
}

}  // namespace bench
