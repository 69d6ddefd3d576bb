#pragma once

// A map's pool of nodes. See "The pool" in docs/design.md.
//
//   slab     [ node node node ... | header ]     cut into runs from the front
//   cache    for each size, two lists of free nodes; a thread takes a cache as exclusive.hpp describes
//   depot    for each size, a stack of chains of free nodes, by which they pass between caches

#include <array>

#include "memory/depot.hpp"

namespace bubble::detail {

BUBBLE_INLINE void put_back(pool_cache& taken) {
  host::report_release(&taken);
  taken.put_back();
}

/// Lies at the end of its memory.
struct slab {
  char* begin = nullptr;
  slab* next = nullptr;
  atomic<std::size_t> waste{0};  ///< bytes that will never be nodes

  [[nodiscard]] std::size_t room() const {
    return static_cast<std::size_t>(reinterpret_cast<const char*>(this) - begin);
  }
};

/// Followed in memory by its depots.
struct node_pool {
  /// The uncut rest of a slab, as its first address and its header. There are two, so that one thread can work while
  /// another waits for the kernel to clear a huge page.
  std::array<atomic_word, 2> uncut;
  atomic<slab*> slabs{nullptr};
  atomic<pool_cache*> caches{nullptr};
  atomic<std::size_t> slab_bytes{0};
  atomic<std::size_t> entries_at_trim{~std::size_t{0}};
  atomic<unsigned> chains_shared{0};  ///< since the last trim

  [[nodiscard]] depot* depots() { return reinterpret_cast<depot*>(this + 1); }

  /// Cuts a run of nodes, from a new slab if need be. `table_bytes` tells how large the map is.
  free_list cut(std::size_t node_bytes, const node_sizes& sizes, std::size_t table_bytes);
  void free_slab(slab* spent) noexcept;
};

BUBBLE_INLINE node_pool* read_pool(const map_memory& memory) { return first_of(memory.pool); }

/// Frees the slabs that hold no node, if enough has been freed to make it worth the search.
void trim_pool(map_memory& memory, const node_sizes& sizes, std::size_t entries);

/// Needs exclusive access.
void free_pool(map_memory& memory, const node_sizes& sizes) noexcept;

}  // namespace bubble::detail
