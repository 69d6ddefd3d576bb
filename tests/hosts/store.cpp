#include "store.hpp"

#include <bubble/concurrent_map.hpp>

#include <array>
#include <atomic>
#include <string>

#include "require.hpp"

namespace hosts {

// More than the loader keeps spare in static TLS, so dlopen fails if bubble puts the plugin's variables there.
[[gnu::used]] thread_local std::array<char, 8192> large_thread_local{};

// Counts its instances, and forgets its number when destroyed.
class tracked {
 public:
  static constexpr std::uint64_t destroyed = ~std::uint64_t{0};

  tracked(std::uint64_t number, std::atomic<std::size_t>& alive) : number_(number), alive_(&alive) { ++*alive_; }
  tracked(const tracked& other) : tracked(other.number(), *other.alive_) {}
  tracked& operator=(const tracked&) = delete;
  ~tracked() {
    REQUIRE(number_.exchange(destroyed) != destroyed);
    --*alive_;
  }

  std::uint64_t number() const {
    const std::uint64_t number = number_;
    REQUIRE(number != destroyed);
    return number;
  }

 private:
  std::atomic<std::uint64_t> number_;
  std::atomic<std::size_t>* alive_;
};

struct store {
  std::atomic<std::size_t>& alive;
  bubble::concurrent_map<std::uint64_t, std::uint64_t> words{};
  bubble::concurrent_map<std::string, tracked> nodes{};

  static_assert(decltype(words)::stores_inline && !decltype(nodes)::stores_inline);
};

namespace {

store* create() { return new store{*new std::atomic<std::size_t>(0)}; }

void destroy(store* s) {
  const std::atomic<std::size_t>* alive = &s->alive;
  delete s;
  REQUIRE(*alive == 0);
  delete alive;
}

void assign(store* s, std::uint64_t key, std::uint64_t value) {
  s->words.insert_or_assign(key, value);
  s->nodes.insert_or_assign(std::to_string(key), tracked(value, s->alive));
}

void increment(store* s, std::uint64_t key) {
  s->words.fetch_add(key, 1);
  REQUIRE(
      s->nodes.update(std::to_string(key), [s](const tracked& old) { return tracked(old.number() + 1, s->alive); }));
}

bool erase(store* s, std::uint64_t key) {
  const bool erased = s->words.erase(key);
  REQUIRE(s->nodes.erase(std::to_string(key)) == erased);
  return erased;
}

std::optional<std::uint64_t> find(store* s, std::uint64_t key) {
  std::optional<std::uint64_t> found;
  s->nodes.visit(std::to_string(key), [&](const tracked& value) { found = value.number(); });
  REQUIRE(s->words.find(key) == found);
  return found;
}

std::size_t size(store* s) {
  REQUIRE(s->words.size() == s->nodes.size());
  return s->words.size();
}

void hold(store* s, std::uint64_t key, const std::function<void()>& meanwhile) {
  const auto handle = s->nodes.get(std::to_string(key));
  REQUIRE(handle);
  const std::uint64_t before = handle->number();
  meanwhile();
  REQUIRE(handle->number() == before);
}

std::size_t reclaim(store* s) {
  s->words.reclaim();
  s->nodes.reclaim();
  return s->alive;
}

}  // namespace

const store_code& own_code() {
  static constexpr store_code code{create, destroy, assign, increment, erase, find, size, hold, reclaim};
  return code;
}

}  // namespace hosts

const hosts::store_code* exported_store_code() { return &hosts::own_code(); }
