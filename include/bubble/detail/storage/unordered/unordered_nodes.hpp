#pragma once

// A node of an unordered container is a link and an entry. Nothing here depends on the hash, since a node handle can
// carry a node to a container that has another.

#include <bubble/detail/memory/pool.hpp>
#include <bubble/detail/storage/shared/allocators.hpp>
#include <bubble/detail/storage/shared/moved_arguments.hpp>
#include <bubble/detail/storage/shared/rollback.hpp>
#include <bubble/detail/storage/unordered/runs.hpp>

namespace bubble::detail {

/// `Entry` is a map's pair, or a set's key.
template <class Entry>
struct entry_node : linked_node {
  entry_node() {}  // NOLINT(modernize-use-equals-default): the entry is built and destroyed separately
  entry_node(const entry_node&) = delete;
  entry_node& operator=(const entry_node&) = delete;
  ~entry_node() {}  // NOLINT(modernize-use-equals-default)

  union {
    Entry entry;
  };
};

template <class Entry>
BUBBLE_HOT Entry& entry_of(linked_node* node) {
  return static_cast<entry_node<std::remove_const_t<Entry>>*>(node)->entry;
}

/// The key of an entry, or of any pair whose first half is one.
template <class Key, class Entry>
BUBBLE_HOT const Key& key_of(const Entry& entry) {
  if constexpr (std::same_as<std::remove_const_t<Key>, Entry>) {
    return entry;
  } else {
    return entry.first;
  }
}

/// The key of a node that is in no table, which may therefore be changed or moved from.
template <class Key, class Entry>
Key& mutable_key_of(Entry& entry) {
  return const_cast<Key&>(key_of<Key>(entry));
}

/// For an insert that has lost a race. It moves the parts of its entry back to the argument that they came from, as far
/// as that cannot throw.
template <class Key, class Entry, class Argument>
void move_back(Entry& lost, Argument& argument) {
  const auto give_back = []<class Part>(auto& stored, Part& source) {
    if constexpr (returnable<Part, Part>) {
      source = std::move(stored);
    }
  };
  if constexpr (std::same_as<Key, Entry>) {
    give_back(lost, argument);
  } else {
    give_back(mutable_key_of<Key>(lost), argument.first);
    give_back(lost.second, argument.second);
  }
}

/// Where a container's nodes, runs and list cells come from: the pool if `allocator` is a std::allocator, and otherwise
/// that allocator.
template <class Allocator>
struct unordered_memory {
  static constexpr std::size_t padded_run_bytes = sizeof(run) + alignof(run);

  runtime_state& runtime;
  const Allocator& allocator;
  const map_memory* map = nullptr;  ///< its size decides whether a new slab lies in huge pages

  /// Whether this can free what `other` has allocated.
  [[nodiscard]] bool can_free_for(const unordered_memory& other) const {
    return standard_allocator<Allocator> ? &runtime == &other.runtime : allocator == other.allocator;
  }

  /// Makes one of the library's own objects, whose constructor does not throw.
  template <class U, class... Args>
  [[nodiscard]] BUBBLE_HOT U* make(Args... args) const {
    if constexpr (standard_allocator<Allocator>) {
      constexpr block_shape shape = block_shape::of(sizeof(U), alignof(U));
      return ::new (allocate_block(runtime, shape, map)) U(args...);
    } else {
      return ::new (detail::allocate_units<aligned_unit<alignof(U), sizeof(U)>>(allocator, sizeof(U))) U(args...);
    }
  }

  template <class U>
  BUBBLE_HOT void free(U* object) const noexcept {
    std::destroy_at(object);
    if constexpr (standard_allocator<Allocator>) {
      constexpr block_shape shape = block_shape::of(sizeof(U), alignof(U));
      free_block(runtime, object, shape);
    } else {
      detail::free_units<aligned_unit<alignof(U), sizeof(U)>>(allocator, object, sizeof(U));
    }
  }

  /// A run's 16-byte CAS faults unless it is aligned, and simple arenas align only to 8 bytes. So as with tables, a
  /// user's allocator is asked for a little more, and the byte before the run records its offset.
  [[nodiscard]] run* make_run(int room) const {
    if constexpr (standard_allocator<Allocator>) {
      return make<run>(room);
    } else {
      auto* const block = static_cast<char*>(detail::allocate_units<u64>(allocator, padded_run_bytes));
      const std::size_t offset = alignof(run) - (reinterpret_cast<u64>(block) % alignof(run));
      block[offset - 1] = static_cast<char>(offset);
      return ::new (block + offset) run(room);
    }
  }

  void free_run(run* spent) const noexcept {
    if constexpr (standard_allocator<Allocator>) {
      free(spent);
    } else {
      std::destroy_at(spent);
      auto* const start = reinterpret_cast<char*>(spent);
      detail::free_units<u64>(allocator, start - start[-1], padded_run_bytes);
    }
  }

  template <class Entry, class... Args>
  [[nodiscard]] BUBBLE_HOT linked_node* make_node(Args&&... args) const {
    auto* const node = make<entry_node<Entry>>();
    rollback free_it([&] { free(node); });
    detail::construct_with<Entry>(allocator, std::addressof(node->entry), std::forward<Args>(args)...);
    free_it.dismiss();
    return node;
  }

  template <class Entry>
  BUBBLE_HOT void destroy_node(linked_node* node) const noexcept {
    detail::destroy_with(allocator, entry_of<Entry>(node));
    free(static_cast<entry_node<Entry>*>(node));
  }
};

}  // namespace bubble::detail
