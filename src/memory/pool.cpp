// Allocating and freeing a node.

#include "memory/pool.hpp"

#include <bubble/detail/memory/blocks.hpp>
#include <memory>

namespace bubble::detail {
namespace {

/// Makes a `Header` with an array of `Part`s after it, one for each class.
template <class Header, class Part>
struct with_classes {
  static std::size_t bytes(const node_sizes& sizes) { return sizeof(Header) + (sizes.classes * sizeof(Part)); }

  static Header* make(const node_sizes& sizes) {
    Header* header = std::construct_at(static_cast<Header*>(allocate_block(bytes(sizes))));
    std::uninitialized_value_construct_n(reinterpret_cast<Part*>(header + 1), sizes.classes);
    return header;
  }

  static void free(Header* header, const node_sizes& sizes) { free_block(header, bytes(sizes)); }
};
using pools = with_classes<node_pool, depot>;
using caches = with_classes<pool_cache, shelf>;

node_pool& provide_pool(map_memory& memory, const node_sizes& sizes) {
  node_pool* present = read_pool(memory);
  if (present == nullptr) {
    node_pool* const made = pools::make(sizes);
    // Publishes the pool to read_pool; a failure acquires the winner's.
    if (memory.pool.compare_exchange_strong(present, made, std::memory_order_acq_rel, std::memory_order_acquire)) {
      return *made;
    }
    pools::free(made, sizes);
  }
  return *present;
}

BUBBLE_NOINLINE pool_cache& find_cache(map_memory& memory, const node_sizes& sizes) {
  node_pool& pool = provide_pool(memory, sizes);
  const last_taken last(memory, &stripe::last_cache);
  if (pool_cache* idle = last.take_any(pool.caches)) {
    return *idle;
  }
  note(event::cache_added);
  pool_cache* const added = caches::make(sizes);
  push(pool.caches, added, added->next);
  return *last.remember(added);
}

/// Holds a cache for one call.
class taken_cache {
 public:
  BUBBLE_INLINE taken_cache(map_memory& memory, const node_sizes& sizes)
      : cache_(last_taken(memory, &stripe::last_cache).take_again()) {
    if (cache_ == nullptr) [[unlikely]] {
      cache_ = &find_cache(memory, sizes);
    }
  }
  taken_cache(const taken_cache&) = delete;
  taken_cache& operator=(const taken_cache&) = delete;
  BUBBLE_INLINE ~taken_cache() { cache_->put_back(); }

  BUBBLE_INLINE shelf& operator[](std::size_t size_class) const { return cache_->shelves()[size_class]; }

 private:
  pool_cache* cache_;
};

/// Slabs are cut only when the depot is empty, so the free nodes are never more than the caches can hold.
BUBBLE_NOINLINE free_list resupply(map_memory& memory, const node_sizes& sizes, std::size_t size_class) {
  node_pool& pool = *read_pool(memory);
  const free_list chain = pool.depots()[size_class].take_one(this_thread(*memory.domain));
  return !chain.empty() ? chain
                        : pool.cut(sizes.of_class(size_class), sizes, memory.bytes.load(std::memory_order_relaxed));
}

BUBBLE_NOINLINE void share(node_pool& pool, std::size_t size_class, free_list chain) {
  note(event::chain_shared);
  pool.depots()[size_class].add(chain);
  pool.chains_shared.fetch_add(1, std::memory_order_relaxed);
}

// A node beyond the classes has a block to itself. One that is aligned beyond a line has the block's address before it.

std::size_t padding_for(const node_sizes& sizes) { return sizes.alignment > cache_line ? sizes.alignment : 0; }

BUBBLE_NOINLINE void* allocate_alone(const node_sizes& sizes, std::size_t size_class) {
  const std::size_t padding = padding_for(sizes);
  char* const block = static_cast<char*>(allocate_block(sizes.of_class(size_class) + padding));
  if (padding == 0) {
    return block;
  }
  char* const node = block + padding - (reinterpret_cast<std::uintptr_t>(block) % padding);
  reinterpret_cast<void**>(node)[-1] = block;
  return node;
}

BUBBLE_NOINLINE void free_alone(void* node, const node_sizes& sizes, std::size_t size_class) {
  const std::size_t padding = padding_for(sizes);
  free_block(padding == 0 ? node : static_cast<void**>(node)[-1], sizes.of_class(size_class) + padding);
}

}  // namespace

void* map_memory::allocate_node(const node_sizes& sizes, std::size_t size_class) {
  if (size_class >= sizes.classes) [[unlikely]] {
    return allocate_alone(sizes, size_class);
  }
  const taken_cache cache(*this, sizes);
  shelf& own = cache[size_class];
  const std::size_t node_bytes = sizes.of_class(size_class);
  void* node = nullptr;
  if (!own.freed.empty()) {
    own.freed_bytes -= node_bytes;
    node = own.freed.pop();
  } else {
    if (own.supply.empty()) [[unlikely]] {
      own.supply = resupply(*this, sizes, size_class);
    }
    node = own.supply.pop();
    native::prefetch_to_write(own.supply.empty() ? node : own.supply.first());
  }
  host::unpoison(node, node_bytes);
  return node;
}

void map_memory::free_node(void* node, const node_sizes& sizes, std::size_t size_class) noexcept {
  if (size_class >= sizes.classes) [[unlikely]] {
    free_alone(node, sizes, size_class);
    return;
  }
  node_pool& home = *read_pool(*this);
  if (home.closing) {
    return;
  }
  const std::size_t node_bytes = sizes.of_class(size_class);
  host::poison(node, node_bytes);
  try {
    const taken_cache cache(*this, sizes);
    shelf& own = cache[size_class];
    own.freed.add(node);
    own.freed_bytes += node_bytes;
    if (own.freed_bytes >= sizes.chain_bytes) [[unlikely]] {
      own.freed_bytes = 0;
      if (const free_list surplus = std::exchange(own.supply, std::exchange(own.freed, free_list()));
          !surplus.empty()) {
        share(home, size_class, surplus);
      }
    }
  } catch (const std::bad_alloc&) {  // every cache is taken, and there is no memory for another
    free_list single;
    single.add(node);
    share(home, size_class, single);
  }
}

void close_pool(map_memory& memory) noexcept {
  if (node_pool* pool = read_pool(memory)) {
    pool->closing = true;
  }
}

void free_pool(map_memory& memory, const node_sizes& sizes) noexcept {
  node_pool* const pool = take_all(memory.pool);
  if (pool == nullptr) {
    return;
  }
  for (slab* rest = take_all(pool->slabs); rest != nullptr;) {
    pool->free_slab(std::exchange(rest, rest->next));
  }
  for (pool_cache* rest = take_all(pool->caches); rest != nullptr;) {
    caches::free(std::exchange(rest, rest->next), sizes);
  }
  pools::free(pool, sizes);
}

}  // namespace bubble::detail
