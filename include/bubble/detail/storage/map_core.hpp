#pragma once

// What both storages are built on: a word table, and the user's allocator, hash and equality.

#include <algorithm>
#include <array>
#include <bubble/detail/table/word_table.hpp>
#include <memory>
#include <ranges>

namespace bubble::detail {

template <class Allocator, class U>
using rebound = typename std::allocator_traits<Allocator>::template rebind_alloc<U>;

template <class U, class Allocator>
U* allocate_array(const Allocator& from, std::size_t count) {
  rebound<Allocator, U> allocator(from);
  return std::allocator_traits<decltype(allocator)>::allocate(allocator, count);
}

template <class U, class Allocator>
void deallocate_array(const Allocator& from, U* block, std::size_t count) noexcept {
  rebound<Allocator, U> allocator(from);
  std::allocator_traits<decltype(allocator)>::deallocate(allocator, block, count);
}

/// Payloads that own nothing.
struct no_nodes {
  static void dispose(const auto& /*allocator*/, u64 /*payload*/) noexcept {}
};

/// Asks for an empty map that is otherwise like another.
struct empty_like {};

template <class Hash, class KeyEqual, class Allocator, layout L, class Nodes>
class map_core {
 public:
  map_core(const options& given, const Hash& hash, const KeyEqual& equal, const Allocator& allocator)
      : table(given), hasher(hash), equality(equal), memory(allocator) {}

  map_core(empty_like /*tag*/, const map_core& other, const Allocator& allocator)
      : table(&other.table.chain()), hasher(other.hasher), equality(other.equality), memory(allocator) {}

  map_core(const map_core&) = delete;
  map_core& operator=(const map_core&) = delete;
  ~map_core() { destroy(); }

  void destroy() noexcept { table.destroy(has_nodes, hooks()); }

  /// Everything but the allocators.
  void swap_contents(map_core& other) noexcept(std::is_nothrow_swappable_v<Hash> &&
                                               std::is_nothrow_swappable_v<KeyEqual>) {
    using std::swap;
    swap(hasher, other.hasher);
    swap(equality, other.equality);
    table.chain().swap(other.table.chain());
  }

  [[nodiscard]] BUBBLE_INLINE memory_hooks hooks() const noexcept {
    return {&hook_functions, const_cast<Allocator*>(std::addressof(memory))};
  }

  [[nodiscard]] BUBBLE_INLINE u64 seed() const noexcept { return table.chain().seed; }

  /// Calls `f(key word)` as key_scan yields them.
  template <std::invocable<u64> F>
  void for_each_word(F f) const {
    key_scan<L> scan(table.chain(), hooks());
    std::array<u64, batch> words{};
    while (const std::size_t count = scan.next(words)) {
      for (const u64 key : std::span(words).first(count)) {
        table.prefetch(key);
      }
      for (const u64 key : std::span(words).first(count)) {
        prefetch_node(key);
      }
      for (const u64 key : std::span(words).first(count)) {
        f(key);
      }
    }
  }

  /// Calls `f(index, key, word_of(key))` for each key in turn, having started on the buckets of the
  /// keys that follow, and on the nodes of the nearer half.
  template <std::ranges::forward_range Keys, class WordOf, class F>
  BUBBLE_INLINE void pipeline(Keys& keys, WordOf word_of, F f) const {
    std::array<u64, batch> words{};
    auto ahead = std::ranges::begin(keys);
    auto current = ahead;
    const auto last = std::ranges::end(keys);
    std::size_t fetched = 0;
    const auto fetch = [&](u64& word) BUBBLE_INLINE_LAMBDA {
      if (ahead != last) {
        word = word_of(*ahead);
        table.prefetch(word);
        ++ahead;
        ++fetched;
      }
    };
    for (u64& word : words) {
      fetch(word);
    }
    for (std::size_t index = 0, followed = 0; current != last; ++index, ++current) {
      for (; has_nodes && followed < std::min(fetched, index + (batch / 2)); ++followed) {
        prefetch_node(words[followed % batch]);
      }
      const u64 word = words[index % batch];
      fetch(words[index % batch]);
      f(index, *current, word);
    }
  }

  word_table<L> table;
  [[no_unique_address]] Hash hasher;
  [[no_unique_address]] KeyEqual equality;
  [[no_unique_address]] Allocator memory;

 private:
  static constexpr std::size_t batch = 16;
  static constexpr bool has_nodes = !std::same_as<Nodes, no_nodes>;

  /// The node is not protected, but a prefetch cannot fault.
  BUBBLE_INLINE void prefetch_node(u64 key) const {
    if constexpr (has_nodes) {
      if (const lookup seen = table.load(key)) {
        Nodes::prefetch(seen.payload);
      }
    }
  }

  static const Allocator& allocator_at(void* owner) { return *static_cast<const Allocator*>(owner); }
  static constexpr std::size_t words_in(std::size_t bytes) { return (bytes + sizeof(u64) - 1) / sizeof(u64); }

  static void* allocate(void* owner, std::size_t bytes) {
    return allocate_array<u64>(allocator_at(owner), words_in(bytes));
  }
  static void deallocate(void* owner, void* block, std::size_t bytes) noexcept {
    deallocate_array(allocator_at(owner), static_cast<u64*>(block), words_in(bytes));
  }
  static void dispose(void* owner, u64 node) noexcept { Nodes::dispose(allocator_at(owner), node); }

  static constexpr memory_hooks::functions hook_functions{allocate, deallocate, dispose,
                                                          std::same_as<rebound<Allocator, u64>, std::allocator<u64>>};
};

/// What `replace_if` did.
enum class replaced { absent, refused, yes };

}  // namespace bubble::detail
