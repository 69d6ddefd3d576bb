#include "store.hpp"

#include <tbb/concurrent_hash_map.h>

#include <algorithm>
#include <array>
#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/string_key.hpp>
#include <charconv>
#include <concepts>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace stress {
namespace {

struct record {
  u64 number = 0;
  std::array<char, record_bytes - sizeof(u64)> rest{};
};
using session = std::shared_ptr<const u64>;

template <class T>
concept stored_value = std::same_as<T, u64> || std::same_as<T, record> || std::same_as<T, session>;

template <stored_value T>
T value_of(u64 number) {
  if constexpr (std::same_as<T, session>) {
    return std::make_shared<const u64>(number);
  } else {
    return T{number};
  }
}

u64 number_of(u64 value) { return value; }
u64 number_of(const record& value) { return value.number; }
u64 number_of(const session& value) { return *value; }

/// The text of a key. Unless `key_of_length` chose a length, some fit in a `std::string` itself and some do not.
class key_text {
 public:
  explicit key_text(u64 key) : length_(key >> 56U != 0 ? key >> 56U : 12 + (key % 5 * 10)) {
    std::fill_n(text_.data(), length_, '/');
    std::to_chars(text_.data(), text_.data() + length_, key, 32);
  }
  [[nodiscard]] std::string_view view() const { return {text_.data(), length_}; }

 private:
  std::array<char, 256> text_;
  std::size_t length_;
};

template <class Map>
concept has_text_keys = !std::integral<typename Map::key_type>;

template <class Map>
concept has_handles = requires { typename Map::handle; };

template <class Map>
concept has_accessors = requires { typename Map::accessor; };

template <class Map>
concept is_set = !requires { typename Map::mapped_type; };

/// Calls `f` with the key in the form that a user of the map would pass.
template <class Map>
  requires has_handles<Map> || has_accessors<Map>
auto with_key(u64 key, const auto& f) {
  if constexpr (!has_text_keys<Map>) {
    return f(key);
  } else if constexpr (has_handles<Map>) {
    return f(key_text(key).view());
  } else {
    return f(std::string(key_text(key).view()));
  }
}

template <has_handles Map>
class lock_free_store final : public store {
 public:
  explicit lock_free_store(std::size_t places) : handles_(places) {}

  bool insert(u64 key, u64 value) override {
    if constexpr (is_set<Map>) {
      return map_.insert(key);
    } else {
      return with_key<Map>(key, [&](auto k) { return map_.insert(k, value_of<typename Map::mapped_type>(value)); });
    }
  }
  bool assign(u64 key, u64 value) override {
    if constexpr (is_set<Map>) {
      return map_.insert(key);
    } else {
      return with_key<Map>(
          key, [&](auto k) { return map_.insert_or_assign(k, value_of<typename Map::mapped_type>(value)); });
    }
  }
  bool erase(u64 key) override {
    return with_key<Map>(key, [&](auto k) { return map_.erase(k); });
  }
  std::optional<u64> find(u64 key) const override {
    return number_in(with_key<Map>(key, [&](auto k) { return map_.find(k); }));
  }
  std::size_t size() const override { return map_.size(); }
  void reserve(std::size_t entries) override { map_.reserve(entries); }
  void clear() override { map_.clear(); }
  void shrink_to_fit() override { map_.shrink_to_fit(); }
  void reclaim() override { map_.reclaim(); }

  void keep(std::size_t place, u64 key) override {
    handles_.at(place) = with_key<Map>(key, [&](auto k) { return map_.get(k); });
  }
  std::optional<u64> kept(std::size_t place) const override { return number_in(handles_.at(place)); }
  void release(std::size_t place) override { handles_.at(place).reset(); }

 private:
  static std::optional<u64> number_in(const auto& found) {
    return found ? std::optional(number_of(*found)) : std::nullopt;
  }

  Map map_;
  std::vector<typename Map::handle> handles_;
};

template <has_accessors Map>
class locking_store final : public store {
  using value = typename Map::mapped_type;

 public:
  explicit locking_store(std::size_t places, const auto&... compare) : map_(compare...), copies_(places) {}

  bool insert(u64 key, u64 number) override {
    return with_key<Map>(key, [&](const auto& k) { return map_.insert({k, value_of<value>(number)}); });
  }
  bool assign(u64 key, u64 number) override {
    typename Map::accessor entry;
    const bool inserted = with_key<Map>(key, [&](const auto& k) { return map_.insert(entry, k); });
    entry->second = value_of<value>(number);
    return inserted;
  }
  bool erase(u64 key) override {
    return with_key<Map>(key, [&](const auto& k) { return map_.erase(k); });
  }
  std::optional<u64> find(u64 key) const override {
    typename Map::const_accessor entry;
    return lock(entry, key) ? std::optional(number_of(entry->second)) : std::nullopt;
  }
  std::size_t size() const override { return map_.size(); }
  void reserve(std::size_t entries) override { map_.rehash(entries); }
  void clear() override { map_.clear(); }
  void shrink_to_fit() override {
    if constexpr (requires { map_.shrink_to_fit(); }) {
      map_.shrink_to_fit();
    }
  }
  void reclaim() override {}

  void keep(std::size_t place, u64 key) override {
    typename Map::const_accessor entry;
    copies_.at(place) = lock(entry, key) ? std::make_unique<value>(entry->second) : nullptr;
  }
  std::optional<u64> kept(std::size_t place) const override {
    return copies_.at(place) ? std::optional(number_of(*copies_[place])) : std::nullopt;
  }
  void release(std::size_t place) override { copies_.at(place).reset(); }

 private:
  bool lock(typename Map::const_accessor& entry, u64 key) const {
    return with_key<Map>(key, [&](const auto& k) { return map_.find(entry, k); });
  }

  Map map_;
  std::vector<std::unique_ptr<value>> copies_;
};

/// Gives consecutive keys one hash. It serves as a `Hash` and as a `HashCompare`.
struct grouping_hash {
  u64 keys_to_a_hash = 16;

  [[nodiscard]] std::size_t hash(u64 key) const { return key / keys_to_a_hash; }
  static bool equal(u64 left, u64 right) { return left == right; }
  std::size_t operator()(u64 key) const { return hash(key); }
};

template <has_handles Map>
std::unique_ptr<store> make(std::size_t places) {
  return std::unique_ptr<store>(new lock_free_store<Map>(places));
}

template <has_accessors Map>
std::unique_ptr<store> make(std::size_t places, const auto&... compare) {
  return std::unique_ptr<store>(new locking_store<Map>(places, compare...));
}

std::unique_ptr<store> make_bubble_store(shape what, std::size_t places) {
  using locked_records = bubble::concurrent_hash_map<u64, record, grouping_hash>;
  switch (what) {
    case shape::counters:
      return make<bubble::concurrent_map<u64, u64>>(places);
    case shape::records:
      return make<bubble::concurrent_map<u64, record>>(places);
    case shape::locked_records:
      return make<locked_records>(places, grouping_hash{1});
    case shape::colliding_locked_records:
      return make<locked_records>(places, grouping_hash{});
    case shape::sessions:
      return make<bubble::concurrent_map<std::string, session>>(places);
    case shape::paths:
      return make<bubble::concurrent_map<bubble::string_key, u64>>(places);
    case shape::members:
      return make<bubble::concurrent_set<u64>>(places);
    case shape::colliding_records:
      return make<bubble::concurrent_map<u64, record, grouping_hash>>(places);
  }
  throw std::invalid_argument("no such shape");
}

std::unique_ptr<store> make_tbb_store(shape what, std::size_t places) {
  switch (what) {
    case shape::counters:
    case shape::members:  // padding would make a node with an empty value just as large
      return make<tbb::concurrent_hash_map<u64, u64>>(places);
    case shape::records:
    case shape::locked_records:
      return make<tbb::concurrent_hash_map<u64, record>>(places);
    case shape::sessions:
      return make<tbb::concurrent_hash_map<std::string, session>>(places);
    case shape::paths:
      return make<tbb::concurrent_hash_map<std::string, u64>>(places);
    default:
      throw std::invalid_argument("this shape has no store in oneTBB");
  }
}

}  // namespace

std::unique_ptr<store> make_store(library from, shape what, std::size_t handle_places) {
  return from == library::bubble ? make_bubble_store(what, handle_places) : make_tbb_store(what, handle_places);
}

}  // namespace stress
