#include "subject.hpp"

#include <bubble/concurrent_hash_map.hpp>
#include <bubble/concurrent_set.hpp>
#include <bubble/concurrent_unordered_map.hpp>
#include <cstring>
#include <vector>

/// An unordered container takes no options and shows no statistics, but the checks need a seed that repeats, crowded
/// tables and few hands. Every instance of its base is a friend of the others, so this one can reach its table.
template <>
class bubble::concurrent_unordered_base<void, void, void, void, void> {
 public:
  template <class... Parameters>
  static auto& owner_of(concurrent_unordered_base<Parameters...>& container) {
    return container.owner_;
  }
};

namespace stress {
namespace {

spread_count value_count;

/// A number that must live in a node, and is another number once destroyed.
class boxed {
 public:
  boxed(u64 number = 0) : number_(number) { value_count.add(1); }
  boxed(const boxed& other) : boxed(other.number_) {}
  boxed& operator=(const boxed&) = default;
  ~boxed() {
    *static_cast<volatile u64*>(&number_) = 0xdead;
    value_count.add(-1);
  }

  operator u64() const { return number_; }

 private:
  u64 number_;
};

/// A number that must keep its address as a key, so later values share it.
class pinned {
 public:
  pinned(u64 number) : number_(number) {}
  pinned(const pinned&) = default;
  ~pinned() { *static_cast<volatile u64*>(&number_) = 0xdead; }

  operator u64() const { return number_; }

 protected:
  u64 number_;
};

/// A number that is another once it has been moved from, so an insert must not compare its argument after that.
class movable : public pinned {
 public:
  movable(u64 number) : pinned(number) {}
  movable(const movable&) = default;
  movable(movable&& other) noexcept : pinned(other) { other.number_ = 0xdead; }
};

/// A number and some padding, for a string_key. Most are long, so that few nodes make a chain; some are beyond the
/// pool.
class text {
 public:
  text(u64 number) : size_(number % 4 == 0 ? 8 + (number % 37 * 9) : 200) {
    std::memcpy(characters_.data(), &number, 8);
  }

  operator std::string_view() const { return {characters_.data(), size_}; }

 private:
  std::array<char, 340> characters_{};
  std::size_t size_;
};

u64 number_in(u64 key) { return key; }
u64 number_in(std::string_view key) {
  u64 number = 0;
  std::memcpy(&number, key.data(), sizeof number);
  return number;
}

struct grouping_hash {
  u64 width;
  std::size_t operator()(const auto& key) const { return number_in(key) / width; }
};

grouping_hash hash_for(const blueprint& plan) { return {plan.kept == storage::colliding ? collision_width : 1}; }

/// Not std::equal_to, so it puts even integers in nodes.
struct same_key {
  bool operator()(u64 left, u64 right) const { return left == right; }
};

template <class Container>
concept is_map = requires { typename Container::mapped_type; };

template <class Part, class... Args>
Part make_if_possible(Args&&... args) {
  if constexpr (std::constructible_from<Part, Args...>) {
    return Part(std::forward<Args>(args)...);
  } else {
    return Part();
  }
}

template <class Container>
class adapter final : public subject {
  using key_type = typename Container::key_type;
  using argument = std::conditional_t<std::same_as<key_type, bubble::string_key>, text, key_type>;

 public:
  adapter(const blueprint& plan, heap& memory)
      : map_(plan.options, make_if_possible<typename Container::hasher>(hash_for(plan)), {},
             make_if_possible<typename Container::allocator_type>(memory)) {}

  reply apply(const request& asked) override {
    const argument key = asked.key;
    reply got;
    const auto see = [&](const auto& stored) { got.seen = value_of(asked.key, stored); };
    const auto see_if_any = [&](const auto& maybe) {
      if (maybe) {
        got = {true, value_of(asked.key, *maybe)};
      }
    };
    switch (asked.what) {
      case call::find:
        see_if_any(map_.find(key));
        return got;
      case call::contains:
        return {map_.contains(key)};
      case call::visit:
        got.result = map_.visit(key, see);
        return got;
      case call::get: {
        const auto handle = map_.get(key);
        static_cast<void>(map_.size());  // time for others to erase the value and try to free it
        see_if_any(handle);
        return got;
      }
      case call::erase:
        return {map_.erase(key)};
      case call::get_or_emplace: {
        const auto [handle, inserted] = get_or_emplace(key, asked.value);
        static_cast<void>(map_.size());
        return {inserted, value_of(asked.key, *handle)};
      }
      default:
        if constexpr (is_map<Container>) {
          return write(asked);
        } else {
          return {asked.what == call::insert ? map_.insert(key) : map_.emplace(key)};
        }
    }
  }

  std::size_t find_many(std::span<const u64> keys, const visitor& f) override {
    return map_.find_many(std::vector<argument>(keys.begin(), keys.end()),
                          [&](std::size_t index, const auto& stored) { f(index, value_of(keys[index], stored)); });
  }

  void for_each(const visitor& f) override { map_.for_each(on_entries(f)); }
  void iterate(const visitor& f, unsigned splits) override { iterate(f, map_.range(), splits); }
  std::size_t erase_if(const visitor& pred) override { return map_.erase_if(on_entries(pred)); }
  void clear() override { map_.clear(); }
  void reserve(std::size_t entries) override { map_.reserve(entries); }
  void shrink_to_fit() override { map_.shrink_to_fit(); }
  void reclaim() override { map_.reclaim(); }
  std::size_t size() override { return map_.size(); }
  bubble::table_stats stats() override { return map_.stats(); }

 private:
  /// A set shows its key where a map shows a value.
  static u64 value_of(u64 key, u64 stored) { return is_map<Container> ? stored : member + (stored ^ key); }

  static auto on_entries(const visitor& f) {
    if constexpr (is_map<Container>) {
      return [&f](const key_type& key, u64 value) { return f(number_in(key), value); };
    } else {
      return [&f](u64 key) { return f(key, member); };
    }
  }

  auto get_or_emplace(const argument& key, u64 value) {
    if constexpr (is_map<Container>) {
      return map_.get_or_emplace(key, value);
    } else {
      return map_.get_or_emplace(key);
    }
  }

  static void iterate(const visitor& f, typename Container::range_type part, unsigned splits) {
    for (; splits != 0; --splits) {
      iterate(f, {part, std::true_type()}, splits - 1);
    }
    for (const auto& entry : part) {
      if constexpr (is_map<Container>) {
        on_entries(f)(entry.first, entry.second);
      } else {
        on_entries(f)(entry);
      }
    }
  }

  reply write(const request& asked)
    requires is_map<Container>
  {
    using value_type = typename Container::mapped_type;
    const argument key = asked.key;
    const u64 value = asked.value;
    reply got;
    const auto replace = [&](const value_type& old) {
      got.seen = old;
      return value;
    };
    switch (asked.what) {
      case call::insert:
        return {map_.insert(key, value)};
      case call::try_emplace:
        return {map_.try_emplace(key, value)};
      case call::emplace:
        return {map_.emplace(std::piecewise_construct, std::tie(key), std::tie(value))};
      case call::exchange: {
        const auto handle = map_.exchange(key, value);
        static_cast<void>(map_.size());
        return handle ? reply{true, *handle} : reply{};
      }
      case call::compute:
        got.result = map_.compute(key, [&](const value_type* old) {
          got.seen = old != nullptr ? u64{*old} : absent;
          return computes_nothing(value) ? std::nullopt : std::optional<value_type>(value);
        });
        return got;
      case call::insert_or_assign:
        return {map_.insert_or_assign(key, value)};
      case call::update:
        got.result = map_.update(key, replace);
        return got;
      case call::upsert:
        got.result = map_.upsert(key, value, replace);
        return got;
      case call::compare_exchange: {
        value_type expected = asked.expected;
        const bool exchanged = map_.compare_exchange(key, expected, value);
        return {exchanged, expected};
      }
      case call::fetch_add:
        return {true, map_.fetch_add(key, value)};
      case call::erase_key_if:
        got.result = map_.erase_if(key, [&](const value_type& old) { return is_odd(got.seen = old); });
        return got;
      case call::extract: {
        const std::optional<value_type> taken = map_.extract(key);
        return taken ? reply{true, *taken} : reply{};
      }
      default:
        throw std::invalid_argument("not a single-key call");
    }
  }

  Container map_;
};

/// For the containers that have no `find_many`.
std::size_t find_one_by_one(subject& map, std::span<const u64> keys, const subject::visitor& f) {
  std::size_t hits = 0;
  for (std::size_t index = 0; index < keys.size(); ++index) {
    const reply got = map.apply({call::find, keys[index], 0, 0});
    hits += got.result && f(index, got.seen) ? 1U : 0U;
  }
  return hits;
}

struct grouping_compare : grouping_hash {
  [[nodiscard]] std::size_t hash(u64 key) const { return (*this)(key); }
  static bool equal(u64 left, u64 right) { return left == right; }
};

/// Each call as a user of TBB would write it.
template <class Map>
class accessor_adapter final : public subject {
 public:
  accessor_adapter(const blueprint& plan, heap& memory)
      : map_(plan.options, make_if_possible<typename Map::hash_compare_type>(grouping_compare{hash_for(plan)}),
             make_if_possible<typename Map::allocator_type>(memory)) {}

  reply apply(const request& asked) override {
    const auto [what, key, value, expected] = asked;
    typename Map::const_accessor shared;
    typename Map::accessor own;
    // Gives others time to meet the lock.
    const auto read = [&](const auto& entry) { return static_cast<void>(map_.size()), u64{entry->second}; };
    const auto write = [&](u64 next) { return static_cast<void>(map_.size()), u64{std::exchange(own->second, next)}; };
    switch (what) {
      case call::contains:
        return {map_.count(key) != 0};
      case call::insert:
        return {map_.insert({key, value})};
      case call::try_emplace:
      case call::emplace:
        return {map_.emplace(key, value)};
      case call::get_or_emplace:
        return {map_.emplace(shared, key, value), read(shared)};
      case call::insert_or_assign:
      case call::upsert:
        return {map_.insert(own, key), write(value)};
      case call::exchange:
        return {!map_.insert(own, key), write(value)};
      case call::fetch_add:
        map_.insert(own, key);
        return {true, write(read(own) + value)};
      case call::update:
        return map_.find(own, key) ? reply{true, write(value)} : reply{};
      case call::compare_exchange:
        return !map_.find(own, key) ? reply{false, expected}
                                    : reply{read(own) == expected, write(read(own) == expected ? value : read(own))};
      case call::erase:
        return {map_.erase(key)};
      case call::erase_key_if: {
        const u64 seen = map_.find(own, key) ? read(own) : absent;
        return {is_odd(seen) && map_.erase(own), seen};
      }
      case call::extract: {
        const u64 seen = map_.find(shared, key) ? read(shared) : absent;
        return map_.erase(shared) ? reply{true, seen} : reply{};
      }
      default: {
        const reply got = map_.find(shared, key) ? reply{true, read(shared)} : reply{};
        // A reader that holds a lock and asks for more may have to pass a waiting writer.
        for (u64 more = what == call::get && got.result ? 8 : 0; more != 0; --more) {
          typename Map::const_accessor again;
          map_.find(again, key ^ (more & 1U));
        }
        return got;
      }
    }
  }

  std::size_t find_many(std::span<const u64> keys, const visitor& f) override {
    return find_one_by_one(*this, keys, f);
  }

  void for_each(const visitor& f) override { std::as_const(map_).for_each(f); }
  void iterate(const visitor& f, unsigned /*splits*/) override { map_.for_each(f); }
  std::size_t erase_if(const visitor& pred) override { return map_.erase_if(pred); }
  void clear() override { map_.clear(); }
  void reserve(std::size_t entries) override { map_.rehash(entries); }
  void shrink_to_fit() override { map_.shrink_to_fit(); }
  void reclaim() override { map_.shrink_to_fit(); }
  std::size_t size() override { return map_.size(); }
  bubble::table_stats stats() override { return map_.stats(); }

 private:
  Map map_;
};

/// It has only the calls that `on_an_unordered_map` gives, and those that the checks make at rest.
template <class Allocator>
class unordered_adapter final : public subject {
  using map_type = bubble::concurrent_unordered_map<movable, boxed, grouping_hash, same_key, Allocator>;

 public:
  unordered_adapter(const blueprint& plan, heap& memory) : map_(make_if_possible<Allocator>(memory)) {
    std::remove_reference_t<decltype(owner())>(plan.options, hash_for(plan), {}, map_.get_allocator()).swap(owner());
  }

  reply apply(const request& asked) override {
    const movable key = asked.key;
    const auto found = [&](auto at) { return at == map_.end() ? reply{} : reply{true, at->second}; };
    const auto placed = [](auto outcome) { return reply{outcome.second, outcome.first->second}; };
    switch (asked.what) {
      case call::find:
        return found(map_.find(key));
      case call::contains:
        return {map_.contains(key)};
      case call::visit:
        return found(map_.equal_range(key).first);  // this follows the link of the node that it finds
      case call::insert:
        return placed(map_.insert(std::pair<movable, boxed>(key, asked.value)));
      case call::try_emplace:
        return placed(map_.try_emplace(key, asked.value));
      case call::emplace:
        return placed(map_.emplace(key, asked.value));
      case call::get_or_emplace:
        return placed(map_.try_emplace(movable(key), asked.value));
      default:
        throw std::invalid_argument("not a single-key call of an unordered map");
    }
  }

  std::size_t find_many(std::span<const u64> keys, const visitor& f) override {
    return find_one_by_one(*this, keys, f);
  }
  void for_each(const visitor& f) override { visit(f, map_); }
  void iterate(const visitor& f, unsigned splits) override { iterate(f, map_.range(), 3 * splits); }

  std::size_t erase_if(const visitor& pred) override {
    std::size_t erased = 0;
    for (auto at = map_.begin(); at != map_.end();) {
      at = pred(at->first, at->second) ? (++erased, map_.unsafe_erase(at)) : std::next(at);
    }
    return erased;
  }

  void clear() override { map_.clear(); }
  void reserve(std::size_t entries) override { map_.reserve(entries); }
  void shrink_to_fit() override {}
  void reclaim() override { owner().reclaim(); }
  std::size_t size() override { return map_.size(); }
  bubble::table_stats stats() override { return owner().stats(); }

 private:
  auto& owner() { return bubble::concurrent_unordered_base<void, void, void, void, void>::owner_of(map_); }

  static void visit(const visitor& f, const auto& entries) {
    for (const auto& [key, value] : entries) {
      f(key, value);
    }
  }

  /// The splits go deep enough to divide single runs of nodes.
  static void iterate(const visitor& f, typename map_type::range_type part, unsigned splits) {
    for (; splits != 0 && part.is_divisible(); --splits) {
      iterate(f, {part, std::true_type()}, splits - 1);
    }
    visit(f, part);
  }

  map_type map_;
};

template <class Container, bool Inline>
std::unique_ptr<subject> adapt(const blueprint& plan, heap& memory) {
  static_assert(Container::stores_inline == Inline);
  return std::make_unique<adapter<Container>>(plan, memory);
}

template <class Value, class Layout, class Equal = std::equal_to<>, class Key = u64>
using map_of = bubble::concurrent_map<Key, Value, grouping_hash, Equal, heap_allocator<u64>, Layout>;
template <class Equal>
using set_of = bubble::concurrent_set<u64, grouping_hash, Equal, heap_allocator<u64>>;

}  // namespace

std::unique_ptr<subject> make_subject(const blueprint& plan, heap& memory) {
  using line = bubble::cache_line_buckets;
  using single = bubble::single_slot_buckets;
  const bool in_slots = plan.kept == storage::in_slots;
  if (plan.unordered && plan.pooled) {
    return std::make_unique<unordered_adapter<std::allocator<u64>>>(plan, memory);
  }
  if (plan.unordered) {
    return std::make_unique<unordered_adapter<heap_allocator<u64>>>(plan, memory);
  }
  if (plan.locking && plan.pooled) {
    return std::make_unique<accessor_adapter<bubble::concurrent_hash_map<u64, boxed>>>(plan, memory);
  }
  if (plan.locking) {
    using map = bubble::concurrent_hash_map<pinned, boxed, grouping_compare, heap_allocator<u64>>;
    return std::make_unique<accessor_adapter<map>>(plan, memory);
  }
  if (plan.pooled) {
    if (plan.set || in_slots || plan.single_slot || plan.plain_values) {
      throw std::invalid_argument("the pool is compiled for maps of structs with the default layout only");
    }
    return plan.kept == storage::colliding || plan.text_keys
               ? adapt<bubble::concurrent_map<bubble::string_key, boxed, grouping_hash>, false>(plan, memory)
               : adapt<bubble::concurrent_map<u64, boxed>, false>(plan, memory);
  }
  if (plan.set) {
    if (plan.single_slot) {
      throw std::invalid_argument("sets are compiled with the default layout only");
    }
    return in_slots ? adapt<set_of<std::equal_to<>>, true>(plan, memory) : adapt<set_of<same_key>, false>(plan, memory);
  }
  if (plan.plain_values && !in_slots) {
    if (plan.single_slot) {
      throw std::invalid_argument("plain numbers in nodes are compiled with the default layout only");
    }
    return adapt<map_of<u64, line, same_key>, false>(plan, memory);
  }
  if (plan.single_slot) {
    return in_slots ? adapt<map_of<u64, single>, true>(plan, memory)
                    : adapt<map_of<boxed, single, same_key, pinned>, false>(plan, memory);
  }
  return in_slots ? adapt<map_of<u64, line>, true>(plan, memory) : adapt<map_of<boxed, line>, false>(plan, memory);
}

long live_values() { return value_count.total(); }

}  // namespace stress
