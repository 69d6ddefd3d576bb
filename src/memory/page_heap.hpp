#pragma once

// A page heap hands out runs of pages from a list of regions. It decides which free pages stay resident, and when
// regions are mapped and unmapped.

#include <bubble/detail/memory/lists.hpp>
#include <memory>
#include <new>

#include "memory/region.hpp"
#include "platform/host.hpp"

namespace bubble::detail {

/// An extent is the run of pages that one huge page covers. A heap of huge pages takes memory from the kernel an extent
/// at a time, and tries to give it back in the same way.
enum class page_size { small, huge };

template <page_geometry G>
class page_heap {
 public:
  explicit page_heap(page_size size) : huge_(size == page_size::huge) {}

  /// The pages that an allocation has found, if any.
  struct found_pages {
    region<G>* in = nullptr;
    unsigned first = 0;

    explicit operator bool() const { return in != nullptr; }
    [[nodiscard]] void* address() const { return in != nullptr ? in->address_of(first) : nullptr; }
  };

  /// Maps a region if the system allows, so that the heap has room when memory has run out. One page stays taken, so
  /// the region is never unmapped.
  void reserve() noexcept {
    try {
      allocate_in_new_region(1);
    } catch (const std::bad_alloc&) {
      // The heap is then like any other.
    }
  }

  /// Allocates at most an extent. `alignment` must be a power of two. Throws std::bad_alloc.
  found_pages allocate(std::size_t bytes, std::size_t alignment = 1) {
    const found_pages found = try_allocate(bytes, alignment);
    return found ? found : allocate_in_new_region(pages_for(bytes));
  }

  /// Does the same as `allocate`, but finds nothing where that would map a region.
  found_pages try_allocate(std::size_t bytes, std::size_t alignment = 1) {
    if (const found_pages resident = try_allocate_idle(bytes, alignment)) {
      return resident;
    }
    if (const found_pages extent =
            huge_ ? take_first(G.extent_pages, G.extent_pages, page_filter::free) : found_pages{}) {
      return begin_extent(extent, pages_for(bytes));
    }
    return take_first(pages_for(bytes), pages_for(alignment), page_filter::free);
  }

  /// Does the same as `try_allocate`, but uses only pages that are resident already.
  found_pages try_allocate_idle(std::size_t bytes, std::size_t alignment) {
    const unsigned pages = pages_for(bytes);
    return counts_.idle() < pages ? found_pages{} : take_first(pages, pages_for(alignment), page_filter::idle);
  }

  [[nodiscard]] bool has(const region<G>& some) const { return some.counts_in(counts_); }

  /// Makes the block's pages idle, and gives some back to the kernel if too many are.
  void free(region<G>& in, void* block, std::size_t bytes) noexcept {
    const page_run run{static_cast<unsigned>(in.page_at(block)), pages_for(bytes)};
    in.release(run, page_state::idle);
    const unsigned idle = counts_.idle();
    const unsigned allowed = G.idle_pages + (counts_.taken() / 8);
    // Discarding part of a huge page would split it, just when the rest may be about to be freed.
    const unsigned most_taken = huge_ ? 0 : G.extent_pages;
    if (idle > allowed && in.count(extent_of(run.first), page_filter::taken) <= most_taken) {
      discard(idle - allowed, most_taken);
    }
  }

  /// Finds the block's region, and frees the block. Returns false, and does nothing, if the block is not this heap's.
  bool try_free(void* block, std::size_t bytes) noexcept {
    for (region<G>* each = first_of(regions_); each != nullptr; each = each->next) {
      if (each->page_at(block) < G.region_pages) {
        free(*each, block, bytes);
        return true;
      }
    }
    return false;
  }

  /// Gives the idle pages back to the kernel, except those in huge pages that are mostly in use.
  void trim() noexcept { discard(~0U, huge_ ? G.extent_pages / 2 : G.extent_pages); }

  [[nodiscard]] std::size_t held_bytes() const {
    return (std::size_t{counts_.taken()} + counts_.idle()) * G.page_bytes;
  }
  [[nodiscard]] const page_counts& counts() const { return counts_; }

 private:
  static constexpr std::size_t region_bytes = G.region_pages * G.page_bytes;
  static constexpr std::size_t extent_bytes = G.extent_pages * G.page_bytes;

  static unsigned pages_for(std::size_t bytes) {
    return static_cast<unsigned>((bytes + G.page_bytes - 1) / G.page_bytes);
  }

  found_pages take_first(unsigned pages, unsigned alignment, page_filter filter) {
    for (region<G>* each = first_of(regions_); each != nullptr; each = each->next) {
      if (const std::optional<page_run> run = each->take_first(pages, alignment, filter)) {
        if constexpr (host::announces_reuse) {
          if (filter != page_filter::idle) {
            host::reuse_pages(each->address_of(run->first), pages * G.page_bytes);
          }
        }
        return {each, run->first};
      }
    }
    return {};
  }

  /// Keeps the first pages of an extent that the caller has taken. The rest are released only once they are resident,
  /// so that another thread does not wait for the same page fault, but starts an extent of its own.
  found_pages begin_extent(found_pages extent, unsigned pages) {
    host::populate_huge_page(extent.address(), extent_bytes);
    extent.in->release({extent.first + pages, G.extent_pages - pages}, page_state::idle);
    return extent;
  }

  found_pages allocate_in_new_region(unsigned pages) {
    const found_pages start{&map_region(), 0};
    const unsigned kept = huge_ ? G.extent_pages : pages;
    start.in->release({kept, G.region_pages - kept}, page_state::clean);
    return huge_ ? begin_extent(start, pages) : start;
  }

  /// Maps a region, and reuses a `region` object that has no mapping if there is one. The caller has taken all its
  /// pages.
  region<G>& map_region() {
    note(event::region_mapped);
    char* const base = static_cast<char*>(host::map_pages(region_bytes, extent_bytes));
    region<G>* chosen = first_of(regions_);
    // This acquires the states of the region's pages from unmap_region.
    for (char* none = nullptr;
         chosen != nullptr &&
         !chosen->base.compare_exchange_strong(none, base, std::memory_order_acquire, std::memory_order_relaxed);
         none = nullptr) {
      chosen = chosen->next;
    }
    if (chosen == nullptr) {
      try {
        chosen = std::construct_at(static_cast<region<G>*>(host::map_pages(sizeof(region<G>), 1)), counts_);
      } catch (...) {
        host::unmap_pages(base, region_bytes);
        throw;
      }
      chosen->base.store(base, std::memory_order_relaxed);
      push(regions_, chosen, chosen->next);
    }
    counts_.add(G.region_pages, 0);
    return *chosen;
  }

  /// The caller must have taken all of the region's pages.
  void unmap_region(region<G>& spent) {
    note(event::region_unmapped);
    counts_.add(-std::int64_t{G.region_pages}, 0);
    // This publishes to map_region that every page is taken.
    host::unmap_pages(spent.base.exchange(nullptr, std::memory_order_release), region_bytes);
  }

  static page_run extent_of(unsigned page) { return {page / G.extent_pages * G.extent_pages, G.extent_pages}; }

  /// Gives back at least `pages` idle pages if it can, from the extents that have at most `most_taken` pages in use. It
  /// works from the top of each region, since allocations work from the bottom.
  void discard(unsigned pages, unsigned most_taken) {
    unsigned done = 0;
    for (region<G>* each = first_of(regions_); each != nullptr && done < pages; each = each->next) {
      if (const unsigned idle = each->counts.idle(); each->counts.taken() == 0 && each->try_take(region<G>::whole)) {
        unmap_region(*each);
        done += idle;
      }
      for (unsigned end = G.region_pages; end != 0 && done < pages && each->counts.idle() != 0; end -= G.extent_pages) {
        if (const page_run extent = extent_of(end - 1); each->count(extent, page_filter::taken) <= most_taken) {
          done += discard_within(*each, extent);
        }
      }
    }
  }

  /// Gives back an extent's idle pages, and returns how many they were. Each run includes its clean neighbours, since
  /// the system's pages may be larger than ours, and only whole ones can be discarded.
  unsigned discard_within(region<G>& in, page_run extent) {
    unsigned done = 0;
    for (unsigned from = extent.first;;) {
      const unsigned first = in.find({from, extent.end() - from}, page_filter::free);
      if (first == extent.end()) {
        return done;
      }
      from = in.find({first + 1, extent.end() - first - 1}, page_filter::taken);
      const page_run run{first, from - first};
      if (const unsigned idle = in.count(run, page_filter::idle); idle != 0 && in.try_take(run)) {
        note(event::pages_discarded);
        if (huge_ && done == 0) {  // otherwise the kernel would soon fill the holes again
          host::forbid_huge_pages(in.address_of(extent.first), extent_bytes);
        }
        host::discard_pages(in.address_of(first), run.count * G.page_bytes);
        in.release(run, page_state::clean);
        done += idle;
      }
    }
  }

  const bool huge_;
  process_atomic<region<G>*> regions_{nullptr};
  page_counts counts_;
};

}  // namespace bubble::detail
