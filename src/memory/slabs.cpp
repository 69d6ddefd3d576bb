// Where the pool's nodes come from, and how its memory goes back to the kernel.

#include <algorithm>
#include <bit>
#include <bubble/detail/memory/blocks.hpp>
#include <memory>
#include <vector>

#include "memory/node_pool.hpp"
#include "platform/host.hpp"

namespace bubble::detail {
namespace {

word read_uncut(const atomic_word& uncut) {
  // Acquires the slab from replace_uncut.
  return uncut.load(std::memory_order_acquire);
}

bool replace_uncut(atomic_word& uncut, word seen, word desired) {
  // Publishes a new slab to read_uncut. It acquires too, since an equal word may by now be of another slab.
  return uncut.compare_exchange(seen, desired, std::memory_order_acq_rel);
}

/// Gives up on the rest of a slab.
void write_off(word uncut) noexcept {
  if (uncut.meta != uncut.payload) {  // else the slab may have been freed already
    // Publishes our last access to the slab to trim.
    reinterpret_cast<slab*>(uncut.payload)->waste.fetch_add(uncut.payload - uncut.meta, std::memory_order_release);
  }
}

/// A sixteenth of the map, so that little is unused; but a huge page as soon as that is an eighth.
std::size_t slab_size(std::size_t map_bytes, std::size_t node_bytes, std::size_t alignment, bool first) {
  const std::size_t usual = map_bytes >= 8 * host::huge_page ? host::huge_page : std::bit_floor(map_bytes / 16);
  if (node_bytes <= usual / 16) {
    return usual;
  }
  const std::size_t lead = alignment > cache_line ? alignment : 0;
  // Beyond its first entry a small map shares each header, and the rounding, between three nodes.
  const std::size_t fewest = !first && node_bytes <= 2 * cache_line ? 3 : 1;
  const std::size_t exact = lead + (std::max(usual / node_bytes, fewest) * node_bytes) + sizeof(slab);
  return (exact + cache_line - 1) / cache_line * cache_line;
}

/// The slabs that a trim has taken, and how much of each it has found free.
class census {
 public:
  /// Throws std::bad_alloc.
  explicit census(slab* all) {
    for (; all != nullptr; all = all->next) {
      rows_.push_back({all, 0});
    }
    std::ranges::sort(rows_, std::less{}, &row::which);
  }

  struct row {
    slab* which;
    std::size_t free_bytes;

    [[nodiscard]] bool is_unused() const { return free_bytes == which->room(); }
  };

  [[nodiscard]] std::span<row> rows() { return rows_; }

  /// Null if its slab is newer, or with another trim.
  row* find(const void* node) {
    const auto found =
        std::ranges::lower_bound(rows_, node, std::less{}, [](const row& each) -> const void* { return each.which; });
    return found != rows_.end() && !std::less<const void*>{}(node, found->which->begin) ? &*found : nullptr;
  }

 private:
  std::vector<row, block_allocator<row>> rows_;
};

/// Counts, and moves to `found`, the free nodes of a class, but for those in caches that are taken.
void gather(map_memory& memory, std::size_t size_class, std::size_t node_bytes, census& slabs, free_list& found) {
  const auto count = [&](free_list nodes) {
    while (!nodes.empty()) {
      found.add(nodes.pop());
      if (census::row* row = slabs.find(found.first())) {
        row->free_bytes += node_bytes;
      }
    }
  };
  node_pool& pool = *read_pool(memory);
  for (pool_cache* each = first_of(pool.caches); each != nullptr; each = each->next) {
    if (try_take(*each)) {
      host::report_acquire(each);
      const shelf taken = std::exchange(each->shelves()[size_class], shelf{});
      put_back(*each);
      count(taken.freed);
      count(taken.supply);
    }
  }
  pool.depots()[size_class].take_all(*memory.domain, count);
}

/// A trim visits every free node, so shrinking after each erase would otherwise be quadratic.
bool is_worth_trimming(const node_pool& pool, const node_sizes& sizes, std::size_t entries) {
  const std::size_t freed = std::size_t{sizes.chain_bytes} * pool.chains_shared.load(std::memory_order_relaxed);
  return freed >= pool.slab_bytes.load(std::memory_order_relaxed) / 8 ||
         entries <= pool.entries_at_trim.load(std::memory_order_relaxed) / 2;
}

void trim(map_memory& memory, const node_sizes& sizes, census& slabs, std::span<free_list> found) noexcept {
  node_pool& pool = *read_pool(memory);
  for (atomic_word& uncut : pool.uncut) {
    if (const word seen = read_uncut(uncut); replace_uncut(uncut, seen, {})) {
      host::report_acquire(&pool);
      write_off(seen);
    }
  }
  for (std::size_t size_class = 0; size_class < sizes.classes; ++size_class) {
    gather(memory, size_class, sizes.of_class(size_class), slabs, found[size_class]);
  }
  for (census::row& row : slabs.rows()) {
    // Pairs with write_off, whose access to the header must come before the slab is freed.
    row.free_bytes += row.which->waste.load(std::memory_order_acquire);
  }
  host::report_acquire(&pool);
  for (std::size_t size_class = 0; size_class < sizes.classes; ++size_class) {
    for (free_list rest = found[size_class]; !rest.empty();) {
      void* const node = rest.pop();
      if (const census::row* row = slabs.find(node); row == nullptr || !row->is_unused()) {
        free_node(memory, node, sizes, size_class);
      }
    }
  }
  for (const census::row& row : slabs.rows()) {
    if (row.is_unused()) {
      note(event::slab_freed);
      pool.free_slab(row.which);
    } else {
      push(pool.slabs, row.which, row.which->next);
    }
  }
}

}  // namespace

free_list node_pool::cut(std::size_t node_bytes, const node_sizes& sizes, std::size_t table_bytes) {
  atomic_word& rest = uncut[recent_thread()->index % uncut.size()];
  for (;;) {
    const word seen = read_uncut(rest);
    word from = seen;
    slab* added = nullptr;
    if (from.payload - from.meta < node_bytes) {
      const std::size_t bytes = slab_size(table_bytes + slab_bytes.load(std::memory_order_relaxed), node_bytes,
                                          sizes.alignment, seen.payload == 0);
      char* const begin = static_cast<char*>(allocate_block(bytes));
      slab_bytes.fetch_add(bytes, std::memory_order_relaxed);
      const std::size_t lead = -reinterpret_cast<std::uintptr_t>(begin) % sizes.alignment;
      added = ::new (begin + bytes - sizeof(slab)) slab{.begin = begin, .waste{lead}};
      host::report_release(this);
      from = {reinterpret_cast<u64>(begin + lead), reinterpret_cast<u64>(added)};
    }
    const std::size_t wanted = std::max<std::size_t>(sizes.chain_bytes, node_bytes);
    const u64 end = from.meta + (std::min(from.payload - from.meta, wanted) / node_bytes * node_bytes);
    if (replace_uncut(rest, seen, {end, from.payload})) {
      host::report_acquire(this);
      if (added != nullptr) {
        write_off(seen);
        host::report_release(this);
        push(slabs, added, added->next);
      }
      free_list run;
      for (u64 node = end; node != from.meta;) {
        run.add(reinterpret_cast<void*>(node -= node_bytes));
      }
      return run;
    }
    if (added != nullptr) {
      note(event::slab_lost);
      free_slab(added);
    }
  }
}

void node_pool::free_slab(slab* spent) noexcept {
  const std::size_t bytes = spent->room() + sizeof(slab);
  slab_bytes.fetch_sub(bytes, std::memory_order_relaxed);
  free_block(spent->begin, bytes);
}

void trim_pool(map_memory& memory, const node_sizes& sizes, std::size_t entries) {
  node_pool* const pool = read_pool(memory);
  if (pool == nullptr || !is_worth_trimming(*pool, sizes, entries)) {
    return;
  }
  slab* all = take_all(pool->slabs);
  try {
    census slabs(all);
    std::vector<free_list, block_allocator<free_list>> found(sizes.classes);
    trim(memory, sizes, slabs, found);
    pool->chains_shared.store(0, std::memory_order_relaxed);
    pool->entries_at_trim.store(entries, std::memory_order_relaxed);
  } catch (const std::bad_alloc&) {
    while (all != nullptr) {
      slab* const kept = std::exchange(all, all->next);
      push(pool->slabs, kept, kept->next);
    }
    throw;
  }
}

}  // namespace bubble::detail
