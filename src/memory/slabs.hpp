#pragma once

// A slab is an aligned run of pages, cut into blocks of one size. Its tail points to its header, and to the region that
// its pages came from.
//
// One atomic word in the header has the list of the slab's free blocks, and their count. A thread frees a block with
// one CAS on that word, and allocates by taking the whole list. The count alone tells a freeing thread what else to do:
//
//   an eighth of the blocks    the slab is listed, so that a thread that needs blocks finds it
//   all of them                its pages go back to the heap
//
// So nothing ever has to gather free blocks, or look through them. A header stays listed after its pages have gone,
// until a thread that needs blocks pops it. Headers are then reused but never freed, so any thread may always read one.

#include <bubble/detail/memory/pool.hpp>
#include <concepts>
#include <memory>
#include <span>

#include "platform/sanitizers.hpp"

namespace bubble::detail {

/// A header takes half a cache line, so that few slabs contend for the same line.
struct alignas(cache_line / 2) slab_header {
  process_atomic<u64> free_blocks{0};           ///< the first free block's address, and their count in the top bits
  process_atomic<slab_header*> below{nullptr};  ///< the next header in a `header_stack`
};

/// A lock-free stack of headers. Each change raises a count beside the top pointer, which rules out ABA: a CAS fails if
/// its header has left and come back.
class header_stack {
 public:
  void push(slab_header& added) {
    host::report_release(this);
    for (;;) {
      const word seen = top_.load(std::memory_order_relaxed);
      added.below.store(reinterpret_cast<slab_header*>(seen.payload), std::memory_order_relaxed);
      // This publishes the header to pop().
      if (top_.compare_exchange(seen, {seen.meta + 1, reinterpret_cast<u64>(&added)}, std::memory_order_release)) {
        return;
      }
    }
  }

  /// Returns null if the stack is empty.
  slab_header* pop() {
    for (;;) {
      // This acquires the header from push().
      const word seen = top_.load(std::memory_order_acquire);
      auto* const top = reinterpret_cast<slab_header*>(seen.payload);
      if (top == nullptr) {
        return nullptr;
      }
      host::report_acquire(this);
      const auto below = reinterpret_cast<u64>(top->below.load(std::memory_order_relaxed));
      if (top_.compare_exchange(seen, {seen.meta + 1, below}, std::memory_order_relaxed)) {
        return top;
      }
    }
  }

 private:
  process_atomic_word top_;
};

struct slab_tail {
  void* source;  ///< the region, for the thread that frees the pages
  slab_header* header;
};
static_assert(sizeof(slab_tail) == slab_tail_bytes);

struct block_list {
  free_block_link* first = nullptr;
  unsigned count = 0;
};

/// The slabs of one size class.
class alignas(cache_line) slab_list {
 public:
  slab_list(std::size_t block_bytes, std::size_t slab_bytes)
      : block_bytes_(block_bytes),
        slab_bytes_(slab_bytes),
        capacity_(static_cast<unsigned>((slab_bytes - slab_tail_bytes) / block_bytes)) {}

  [[nodiscard]] std::size_t slab_bytes() const { return slab_bytes_; }
  [[nodiscard]] unsigned capacity() const { return capacity_; }

  [[nodiscard]] slab_tail& tail_of(void* pages) const {
    return reinterpret_cast<slab_tail*>(static_cast<char*>(pages) + slab_bytes_)[-1];
  }

  /// Takes the free blocks of some listed slab, if there is one. Headers whose slabs have gone are put in `unused`.
  block_list take_listed(header_stack& unused) {
    while (slab_header* const header = listed_.pop()) {
      // This acquires the blocks from give_back. The count of 0 that it leaves means that the slab is no longer listed.
      const u64 seen = header->free_blocks.exchange(0, std::memory_order_acquire);
      host::report_acquire(header);
      if (count_in(seen) != capacity_) {
        note(event::slab_reused);
        return {first_in(seen), count_in(seen)};
      }
      unused.push(*header);
    }
    return {};
  }

  /// Makes a slab of the pages, and takes all of its blocks.
  block_list cut(void* pages, slab_tail tail) const {
    tail_of(pages) = tail;
    block_list all{nullptr, capacity_};
    for (std::size_t index = capacity_; index-- != 0;) {
      all.first = ::new (static_cast<char*>(pages) + (index * block_bytes_)) free_block_link{all.first};
    }
    return all;
  }

  /// Frees a block. If that was the slab's last block in use, it returns the slab's pages, which the caller must free.
  /// Otherwise it returns null.
  [[nodiscard]] void* give_back(void* block) {
    void* const pages = reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(block) & -slab_bytes_);
    slab_header& header = *tail_of(pages).header;
    auto* const link = static_cast<free_block_link*>(block);
    u64 seen = header.free_blocks.load(std::memory_order_relaxed);
    do {
      link->next = first_in(seen);
      host::report_release(&header);
      // This publishes our use of the block to take_listed, and to the same CAS in the thread that frees the last
      // block.
    } while (!header.free_blocks.compare_exchange_weak(seen, pack(link, count_in(seen) + 1), std::memory_order_acq_rel,
                                                       std::memory_order_relaxed));
    const unsigned count = count_in(seen) + 1;
    // A slab with fewer free blocks is not worth a write to the list, which all threads share.
    if (count == (capacity_ + 7) / 8) {
      listed_.push(header);
    }
    if (count != capacity_) {
      return nullptr;
    }
    note(event::slab_freed);
    host::report_acquire(&header);
    return pages;
  }

 private:
  static constexpr unsigned count_shift = 52;

  static u64 pack(free_block_link* first, unsigned count) {
    return (u64{count} << count_shift) | reinterpret_cast<u64>(first);
  }
  static unsigned count_in(u64 list) { return static_cast<unsigned>(list >> count_shift); }
  static free_block_link* first_in(u64 list) {
    return reinterpret_cast<free_block_link*>(list & ((u64{1} << count_shift) - 1));
  }

  header_stack listed_;
  // Every free reads these, so they are kept off the cache line of `listed_`.
  alignas(cache_line) const std::size_t block_bytes_;
  const std::size_t slab_bytes_;
  const unsigned capacity_;
};

}  // namespace bubble::detail
