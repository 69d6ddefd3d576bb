// The program that gdb_check.py inspects. It stops at each call of `checkpoint`.

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/concurrent_unordered_map.hpp>
#include <bubble/concurrent_unordered_set.hpp>

#include <cstdint>
#include <string>
#include <thread>
#include <utility>

namespace {

struct constant_hash {
  std::size_t operator()(const std::string& /*key*/) const { return 7; }
};

struct point {
  short x;
  short y;
};

struct alignas(32) wide {
  int number;
};

using number_map = bubble::concurrent_map<std::int64_t, std::int64_t>;
using paper_map = bubble::concurrent_map<int, int, bubble::hash<int>, std::equal_to<>,
                                         std::allocator<std::pair<const int, int>>, bubble::single_slot_buckets>;

bubble::options seeded(std::size_t capacity) {
  bubble::options chosen;
  chosen.capacity = capacity;
  chosen.seed = 1;
  return chosen;
}

}  // namespace

// Keys 0 to `inserted` - 1 are in the map that is being filled, each with its negation.
volatile int inserted = 0;

[[gnu::noinline]] void checkpoint() { asm volatile("" ::: "memory"); }

template <class Map>
void insert_next(Map& map) {
  const int key = inserted;
  map.try_emplace(key, -key);
  inserted = key + 1;
}

int main() {
  const number_map empty;
  bubble::concurrent_map<char, point> points;
  points.insert('p', point{-1, 2});
  bubble::concurrent_set<int> numbers;
  numbers.insert(-5);
  bubble::concurrent_map<std::string, int> scalars;  // changed in place
  scalars.insert("hits", 1);
  scalars.fetch_add("hits", -4);
  // Entries and revisions, alone in a slot and in a list of equal hashes.
  bubble::concurrent_map<std::string, std::string, constant_hash> single;
  bubble::concurrent_map<std::string, std::string, constant_hash> colliding;
  single.insert("key", "old");
  single.insert_or_assign("key", "new");
  for (const char* key : {"kept", "revised", "erased"}) colliding.insert(key, "old");
  colliding.insert_or_assign("revised", "new");
  colliding.erase("erased");
  bubble::concurrent_map<int, std::string> keyless;  // the key is in the slot
  keyless.insert(-7, "seven");
  bubble::concurrent_map<std::string, point> long_key;  // not from the pool
  long_key.insert("more than fifteen characters", point{1, 2});
  long_key.insert_or_assign("more than fifteen characters", point{3, 4});
  bubble::concurrent_map<bubble::string_key, std::string> text;
  text.insert("text", "old");
  text.insert_or_assign("text", "new");
  bubble::concurrent_set<bubble::string_key> empty_text;
  empty_text.insert("");
  bubble::concurrent_hash_map<char, std::string> locked;
  decltype(locked)::accessor writer;
  const decltype(locked)::const_accessor idle;
  locked.emplace(writer, 'k', "held");
  bubble::concurrent_unordered_map<int, wide> aligned{{1, {10}}, {2, {20}}, {3, {30}}};
  [[maybe_unused]] const auto found = std::as_const(aligned).find(1);
  [[maybe_unused]] const auto missed = aligned.find(4);
  const auto extracted = aligned.unsafe_extract(2);
  const auto not_extracted = aligned.unsafe_extract(4);
  [[maybe_unused]] const auto& no_words = bubble::concurrent_unordered_set<std::string>();
  bubble::concurrent_unordered_set<std::string> words{"first", "second"};
  std::thread([&] { words.insert("in another lane"); }).join();
  checkpoint();

  bubble::options tight = seeded(120);
  tight.max_load_factor = 0.99;
  paper_map evicting(tight);
  while (inserted < 112) insert_next(evicting);
  checkpoint();
  while (inserted < 120) insert_next(evicting);
  checkpoint();

  inserted = 0;
  number_map growing(seeded(800));
  while (growing.stats().tables == 1) insert_next(growing);
  checkpoint();
  insert_next(growing);
  checkpoint();

  inserted = 0;
  bubble::concurrent_unordered_map<int, int> linking;
  while (inserted < 40) insert_next(linking);  // more than one run
  checkpoint();
  insert_next(linking);
  checkpoint();
}
