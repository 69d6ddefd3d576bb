#include "support/fixture.hpp"

#include <cstdlib>

#include "../../stress/common/number.hpp"

namespace bubble::test {
namespace {

word positive_setting(const char* name) {
  const char* setting = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no test sets a variable
  return setting == nullptr ? 1 : stress::read_number<word>(name, setting, 1);
}

}  // namespace

word test_seed() {
  static const word seed = positive_setting("BUBBLE_TEST_SEED");
  return seed;
}

word scaled(word usual) {
  static const word scale = positive_setting("BUBBLE_TEST_SCALE");
  return usual * scale;
}

word effort(word usual) { return (scaled(usual) + BUBBLE_TEST_SLOWDOWN - 1) / BUBBLE_TEST_SLOWDOWN; }

options with_capacity(std::size_t capacity) {
  options settings;
  settings.capacity = capacity;
  return settings;
}

options at_load(std::size_t capacity, double load) {
  options settings = with_capacity(capacity);
  settings.max_load_factor = load;
  return settings;
}

options fixed_at(std::size_t capacity) {
  options settings = with_capacity(capacity);
  settings.growable = false;
  return settings;
}

void fill(any_map& map, word first, word last) {
  for (word key = first; key < last; ++key) {
    if (!map.insert(key, value_of(key))) {
      FAIL() << "key " << key << " was already present";
    }
  }
}

void drain(any_map& map, word first, word last) {
  for (word key = first; key < last; ++key) {
    if (!map.erase(key)) {
      FAIL() << "key " << key << " was absent";
    }
  }
}

word fill_until_migrating(any_map& map, word first) {
  const word last = first + map.capacity() + 100'000;
  for (word key = first; key < last; ++key) {
    const std::size_t capacity = map.capacity();
    fill(map, key, key + 1);
    // Only then is it worth a scan of the table.
    if (map.capacity() != capacity && map.stats().tables > 1) {
      return key + 1;
    }
  }
  throw std::logic_error("no insert left a migration under way");
}

model filled(word first, word last) {
  model entries(last - first);
  for (word key = first; key < last; ++key) {
    entries[key] = value_of(key);
  }
  return entries;
}

model contents(const any_map& map) {
  model entries;
  map.for_each([&](word key, word value) {
    if (!entries.emplace(key, value).second) {
      ADD_FAILURE() << "key " << key << " was visited twice";
    }
  });
  return entries;
}

testing::AssertionResult holds(const any_map& map, const model& expected) {
  // Lookups come first, because an iteration finishes any migration.
  for (const auto& [key, value] : expected) {
    if (const auto found = map.find(key); found != value) {
      return testing::AssertionFailure() << "key " << key << " is " << (found ? std::to_string(*found) : "absent")
                                         << ", not " << value;
    }
  }
  if (map.size() != expected.size()) {
    return testing::AssertionFailure() << "size() is " << map.size() << ", not " << expected.size();
  }
  if (const model visited = contents(map); visited != expected) {
    return testing::AssertionFailure() << "for_each differs: it visits " << visited.size() << " keys of "
                                       << expected.size();
  }
  return testing::AssertionSuccess();
}

void map_test::TearDown() {
  maps_.clear();
  EXPECT_EQ(books_.bytes(), 0U) << "bytes were leaked";
  EXPECT_EQ(tracked::alive(), 0) << "keys or values were leaked";
}

any_map& map_test::make(const options& settings) { return *maps_.emplace_back(make_owned(settings)); }

std::unique_ptr<any_map> map_test::make_owned(options settings) {
  settings.seed = settings.seed.value_or((test_seed() << 32U) + maps_made_++);
  return make_map(GetParam(), settings, books_);
}

std::ostream& operator<<(std::ostream& out, flavour kind) {
  constexpr std::array names{"inline_buckets",  "inline_single_slots", "node_buckets",     "node_single_slots",
                             "colliding_nodes", "constant_hash",       "numbers_in_nodes", "pooled_bare_nodes"};
  return out << names.at(static_cast<std::size_t>(kind));
}

}  // namespace bubble::test
