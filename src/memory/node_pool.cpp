// A pool's caches, and what they cannot do by themselves.

#include "memory/node_pool.hpp"

#include <bubble/detail/memory/blocks.hpp>
#include <memory>
#include <new>

#include "memory/exclusive.hpp"
#include "platform/host.hpp"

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

pool_cache* find_cache(map_memory& memory, const node_sizes& sizes) {
  node_pool& pool = provide_pool(memory, sizes);
  pool_cache* cache = take_any(pool.caches);
  if (cache == nullptr) {
    note(event::cache_added);
    cache = caches::make(sizes);
    push(pool.caches, cache, cache->next);
  }
  remember(memory, &stripe::last_cache, cache);
  return cache;
}

/// Holds a cache for one call.
class taken_cache {
 public:
  taken_cache(map_memory& memory, pool_cache* taken, const node_sizes& sizes)
      : cache_(taken != nullptr ? taken : find_cache(memory, sizes)) {
    host::report_acquire(cache_);
  }
  taken_cache(const taken_cache&) = delete;
  taken_cache& operator=(const taken_cache&) = delete;
  ~taken_cache() { put_back(*cache_); }

  shelf& operator[](std::size_t size_class) const { return cache_->shelves()[size_class]; }

 private:
  pool_cache* cache_;
};

/// Slabs are cut only when the depot is empty, so the free nodes are never more than the caches can hold.
free_list resupply(map_memory& memory, const node_sizes& sizes, std::size_t size_class) {
  node_pool& pool = *read_pool(memory);
  const free_list chain = pool.depots()[size_class].take_one(this_thread(*memory.domain));
  return !chain.empty() ? chain
                        : pool.cut(sizes.of_class(size_class), sizes, memory.bytes.load(std::memory_order_relaxed));
}

// A node beyond the classes has a block to itself. One that is aligned beyond a line has the block's address before it.

std::size_t padding_for(const node_sizes& sizes) { return sizes.alignment > cache_line ? sizes.alignment : 0; }

void* allocate_alone(const node_sizes& sizes, std::size_t size_class) {
  const std::size_t padding = padding_for(sizes);
  char* const block = static_cast<char*>(allocate_block(sizes.of_class(size_class) + padding));
  if (padding == 0) {
    return block;
  }
  char* const node = block + padding - (reinterpret_cast<std::uintptr_t>(block) % padding);
  reinterpret_cast<void**>(node)[-1] = block;
  return node;
}

void free_alone(void* node, const node_sizes& sizes, std::size_t size_class) {
  const std::size_t padding = padding_for(sizes);
  free_block(padding == 0 ? node : static_cast<void**>(node)[-1], sizes.of_class(size_class) + padding);
}

}  // namespace

void* allocate_node_slowly(map_memory& memory, pool_cache* taken, const node_sizes& sizes, std::size_t size_class) {
  if (host::checks_nodes()) {  // there is never a cache, so every call comes here
    return ::operator new(sizes.of_class(size_class), std::align_val_t{sizes.alignment});
  }
  if (size_class >= sizes.classes) {
    return allocate_alone(sizes, size_class);
  }
  const taken_cache cache(memory, taken, sizes);
  shelf& own = cache[size_class];
  if (own.freed.empty() && own.supply.empty()) {
    own.supply = resupply(memory, sizes, size_class);
  }
  return own.take(sizes.of_class(size_class));
}

void free_node_slowly(map_memory& memory, pool_cache* taken, void* node, const node_sizes& sizes,
                      std::size_t size_class) noexcept {
  if (host::checks_nodes()) {
    ::operator delete(node, std::align_val_t{sizes.alignment});
    return;
  }
  if (size_class >= sizes.classes) {
    free_alone(node, sizes, size_class);
    return;
  }
  if (memory.closing && taken == nullptr) {
    return;
  }
  free_list surplus;
  try {
    const taken_cache cache(memory, taken, sizes);
    shelf& own = cache[size_class];
    own.add(node, sizes.of_class(size_class));
    if (own.freed_bytes >= sizes.chain_bytes) {
      own.freed_bytes = 0;
      surplus = std::exchange(own.supply, std::exchange(own.freed, free_list()));
    }
  } catch (const std::bad_alloc&) {  // every cache is taken, and there is no memory for another
    surplus.add(node);
  }
  if (!surplus.empty()) {
    note(event::chain_shared);
    node_pool& pool = *read_pool(memory);
    pool.depots()[size_class].add(surplus);
    pool.chains_shared.fetch_add(1, std::memory_order_relaxed);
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
