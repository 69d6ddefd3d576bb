#include "support/any_map.hpp"

#include <cstdio>
#include <cstdlib>
#include <type_traits>
#include <vector>

namespace bubble::test {
namespace {

// It is too large for a slot, and has no destructor.
struct plain_pair {
  explicit plain_pair(word number = 0) : value(number), complement(~number) {}
  friend bool operator==(const plain_pair&, const plain_pair&) = default;
  friend plain_pair operator+(const plain_pair& a, const plain_pair& b) { return plain_pair(a.value + b.value); }

  word value;
  word complement;
};

word number(const plain_pair& pair) {
  if (pair.complement != ~pair.value) {
    static_cast<void>(std::fputs("a value was used after its node had been freed\n", stderr));
    std::abort();
  }
  return pair.value;
}
word number(word plain) { return plain; }
word number(const tracked& object) { return object.number(); }

template <class T>
std::optional<word> number(const std::optional<T>& value) {
  return value ? std::optional(number(*value)) : std::nullopt;
}

// Lets the map call a test's callback with its own types. The numbers are read again afterwards,
// which catches an entry that was destroyed while the callback ran.
template <class Result, class F>
auto typed(const F& f) {
  return [&f](const auto&... arguments) {
    reach(site::callback);
    if constexpr (std::is_void_v<Result>) {
      f(number(arguments)...);
      (static_cast<void>(number(arguments)), ...);
    } else {
      const auto result = f(number(arguments)...);
      (static_cast<void>(number(arguments)), ...);
      return Result(result);
    }
  };
}

template <class Key, class T, class Hash, class Allocator, class Layout>
class adapter final : public any_map {
  using map = concurrent_map<Key, T, Hash, std::equal_to<>, Allocator, Layout>;
  static_assert(map::stores_inline == (std::is_same_v<Key, word> && std::is_same_v<T, word>));

 public:
  adapter(const options& settings, const Hash& hash, const Allocator& allocator)
      : map_(settings, hash, {}, allocator) {}
  explicit adapter(map&& source) : map_(std::move(source)) {}

  std::optional<word> find(word key) const override { return number(map_.find(Key(key))); }
  bool contains(word key) const override { return map_.contains(Key(key)); }
  bool visit(word key, callback<void(word)> f) const override { return map_.visit(Key(key), typed<void>(f)); }
  handle get(word key) const override {
    return hold([&] { return map_.get(Key(key)); });
  }
  std::size_t find_many(std::span<const word> keys, callback<void(std::size_t, word)> f) const override {
    const std::vector<Key> typed_keys(keys.begin(), keys.end());
    return map_.find_many(typed_keys, typed<void>(f));
  }
  void batch(std::span<const word> keys, callback<void(std::size_t)> f) const override {
    map_.batch(std::vector<Key>(keys.begin(), keys.end()), f);
  }
  void for_each(callback<void(word, word)> f) const override { map_.for_each(typed<void>(f)); }
  std::function<std::optional<entry>()> iterate() const override {
    return [at = map_.begin(), begun = false]() mutable -> std::optional<entry> {
      if (std::exchange(begun, true)) {
        ++at;
      }
      return at == typename map::iterator() ? std::nullopt
                                            : std::optional(entry(number(at->first), number(at->second)));
    };
  }

  bool insert(word key, word value) override { return map_.insert(Key(key), T(value)); }
  bool try_emplace(word key, word value) override { return map_.try_emplace(Key(key), value); }
  std::size_t insert_range(std::span<const entry> entries) override {
    const std::vector<std::pair<Key, T>> typed_entries(entries.begin(), entries.end());
    return map_.insert(typed_entries.begin(), typed_entries.end());
  }
  bool insert_or_assign(word key, word value) override { return map_.insert_or_assign(Key(key), T(value)); }
  bool update(word key, callback<word(word)> f) override { return map_.update(Key(key), typed<T>(f)); }
  bool upsert(word key, word initial, callback<word(word)> f) override {
    return map_.upsert(Key(key), T(initial), typed<T>(f));
  }
  bool compare_exchange(word key, word& expected, word desired) override {
    T seen(expected);
    const bool exchanged = map_.compare_exchange(Key(key), seen, T(desired));
    expected = number(seen);
    return exchanged;
  }
  word fetch_add(word key, word delta) override { return number(map_.fetch_add(Key(key), T(delta))); }
  std::pair<handle, bool> get_or_emplace(word key, word value) override {
    bool inserted = false;
    handle held = hold([&] {
      auto result = map_.get_or_emplace(Key(key), value);
      inserted = result.second;
      return std::move(result.first);
    });
    return {std::move(held), inserted};
  }
  handle exchange(word key, word value) override {
    return hold([&] { return map_.exchange(Key(key), T(value)); });
  }
  bool compute(word key, callback<std::optional<word>(std::optional<word>)> f) override {
    return map_.compute(Key(key), [&](const T* old) {
      reach(site::callback);
      return std::optional<T>(f(old == nullptr ? std::nullopt : std::optional(number(*old))));
    });
  }

  bool erase(word key) override { return map_.erase(Key(key)); }
  bool erase_if(word key, callback<bool(word)> pred) override { return map_.erase_if(Key(key), typed<bool>(pred)); }
  std::size_t erase_if(callback<bool(word, word)> pred) override { return map_.erase_if(typed<bool>(pred)); }
  std::optional<word> extract(word key) override { return number(map_.extract(Key(key))); }
  void clear() override { map_.clear(); }

  std::size_t size() const override { return map_.size(); }
  bool empty() const override { return map_.empty(); }
  std::size_t capacity() const override { return map_.capacity(); }
  std::size_t max_size() const override { return map_.max_size(); }
  double load_factor() const override { return map_.load_factor(); }
  table_stats stats() const override { return map_.stats(); }
  void reserve(std::size_t entries) override { map_.reserve(entries); }
  void shrink_to_fit() override { map_.shrink_to_fit(); }
  void reclaim() override { map_.reclaim(); }

  void swap(any_map& other) noexcept override { map_.swap(static_cast<adapter&>(other).map_); }
  void move_assign(any_map& other) override { map_ = std::move(static_cast<adapter&>(other).map_); }
  std::unique_ptr<any_map> move_construct() override { return std::make_unique<adapter>(std::move(map_)); }
  std::unique_ptr<any_map> copy() const override { return std::make_unique<adapter>(map(map_)); }
  void copy_assign(const any_map& other) override { map_ = static_cast<const adapter&>(other).map_; }

 private:
  // Allocates first, so that nothing can fail once the call has taken effect.
  static handle hold(const std::function<typename map::handle()>& call) {
    const auto shared = std::make_shared<typename map::handle>();
    handle read = [shared] { return number(**shared); };
    *shared = call();
    return *shared ? std::move(read) : handle();
  }

  map map_;
};

template <class Layout, class Key, class T = Key, class Hash>
std::unique_ptr<any_map> adapt(const options& settings, const Hash& hash, account& books) {
  using allocator = counting_allocator<std::pair<const Key, T>>;
  return std::unique_ptr<any_map>(new adapter<Key, T, Hash, allocator, Layout>(settings, hash, allocator(books)));
}

}  // namespace

std::unique_ptr<any_map> make_map(flavour kind, const options& settings, account& books) {
  switch (kind) {
    case flavour::inline_buckets:
      return adapt<cache_line_buckets, word>(settings, hash<word>{}, books);
    case flavour::inline_single_slots:
      return adapt<single_slot_buckets, word>(settings, hash<word>{}, books);
    case flavour::node_buckets:
      return adapt<cache_line_buckets, tracked>(settings, masking_hash{}, books);
    case flavour::node_single_slots:
      return adapt<single_slot_buckets, tracked>(settings, masking_hash{}, books);
    case flavour::colliding_nodes:
      return adapt<cache_line_buckets, tracked>(settings, masking_hash{~word{3}}, books);
    case flavour::constant_hash:
      return adapt<cache_line_buckets, tracked>(settings, masking_hash{0}, books);
    case flavour::numbers_in_nodes:
      return adapt<cache_line_buckets, tracked, word>(settings, masking_hash{~word{1}}, books);
    case flavour::pooled_bare_nodes:
      using pool = std::allocator<std::pair<const word, plain_pair>>;
      return std::unique_ptr<any_map>(
          new adapter<word, plain_pair, hash<word>, pool, cache_line_buckets>(settings, {}, {}));
  }
  return nullptr;
}

}  // namespace bubble::test
