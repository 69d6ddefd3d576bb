#pragma once

// Blocks of one size, for blocks.cpp. An arena is an aligned run of pages that begins with this header. It is never
// unmapped, so its header can always be read; when it is empty its other pages go back to the kernel.

#include <array>
#include <bit>
#include <memory>

#include <bubble/detail/memory/lists.hpp>
#include "platform/host.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail {

template <std::size_t ArenaBytes>
class arena_list {
 public:
  /// `bytes` is a multiple of a cache line, and the same in every call.
  void* allocate(std::size_t bytes) {
    arena* from = find_room();
    if (from == nullptr) {
      from = std::construct_at(static_cast<arena*>(host::map_pages(ArenaBytes, ArenaBytes)), *this, bytes);
      surplus_.fetch_add(static_cast<long>(from->capacity) - 1, std::memory_order_relaxed);
      host::report_release(from);
      push(all_, from, from->next);
      choose(from);
    }
    surplus_.fetch_sub(1, std::memory_order_relaxed);
    void* block = from->take_reserved();
    host::report_acquire(from);
    host::report_acquire(block);
    return block;
  }

  static void free(void* block) noexcept {
    host::report_release(block);
    reinterpret_cast<arena*>(reinterpret_cast<std::uintptr_t>(block) / ArenaBytes * ArenaBytes)->give_back(block);
  }

  void discard_idle() noexcept {
    if (arena* current = first_of(current_)) {
      current->discard_if_empty();
    }
  }

 private:
  struct alignas(cache_line) arena {
    arena_list& list;
    arena* next = nullptr;
    const std::size_t block_bytes;
    const unsigned capacity = static_cast<unsigned>((ArenaBytes - sizeof(arena)) / block_bytes);
    process_atomic<unsigned> available{capacity - 1};  ///< blocks that no thread has reserved; its maker has one
    std::array<process_atomic<u64>, (ArenaBytes / cache_line + 63) / 64> used{};

    arena(arena_list& owner, std::size_t bytes) : list(owner), block_bytes(bytes) {}

    char* blocks() { return reinterpret_cast<char*>(this + 1); }

    bool reserve() {
      unsigned seen = available.load(std::memory_order_relaxed);
      // Pairs with give_back: some bit is clear, and no discarding is under way.
      while (seen != 0 &&
             !available.compare_exchange_weak(seen, seen - 1, std::memory_order_acquire, std::memory_order_relaxed)) {
      }
      return seen != 0;
    }

    /// It passes a word by only if other threads have taken its blocks.
    void* take_reserved() {
      for (unsigned first = 0;; first = first + 64 < capacity ? first + 64 : 0) {
        process_atomic<u64>& bits = used[first / 64];
        for (u64 seen = bits.load(std::memory_order_relaxed); ~seen != 0;) {
          const unsigned index = first + static_cast<unsigned>(std::countr_one(seen));
          if (index >= capacity) {
            break;
          }
          // Pairs with give_back, for the block's last owner.
          if (bits.compare_exchange_weak(seen, seen | (seen + 1), std::memory_order_acquire,
                                         std::memory_order_relaxed)) {
            return blocks() + (index * block_bytes);
          }
        }
      }
    }

    void give_back(void* block) {
      const std::size_t index = static_cast<std::size_t>(static_cast<char*>(block) - blocks()) / block_bytes;
      // Publishes our use of the block to take_reserved.
      used[index / 64].fetch_sub(u64{1} << (index % 64), std::memory_order_release);
      list.surplus_.fetch_add(1, std::memory_order_relaxed);
      // Publishes it to reserve, and to whoever discards the pages.
      const unsigned now = available.fetch_add(1, std::memory_order_release) + 1;
      // The current arena keeps its pages, or making and destroying one small map would enter the kernel each time.
      if (now == capacity && list.current_.load(std::memory_order_relaxed) != this) {
        discard_if_empty();
      }
    }

    void discard_if_empty() {
      // Reserves every block. Pairs with give_back.
      if (unsigned all = capacity;
          available.compare_exchange_strong(all, 0, std::memory_order_acquire, std::memory_order_relaxed)) {
        note(event::arena_discarded);
        host::discard_pages(blocks(), ArenaBytes - sizeof(arena));
        // Publishes the discarding to reserve.
        available.store(capacity, std::memory_order_release);
      }
    }
  };

  void choose(arena* roomy) {
    // Publishes the header to find_room.
    current_.store(roomy, std::memory_order_release);
  }

  /// Goes round the list from the current arena, unless that would take more steps than there are blocks to find.
  arena* find_room() {
    arena* const start = first_of(current_);
    if (start == nullptr || start->reserve()) {
      return start;
    }
    arena* const first = first_of(all_);  // also acquires those that follow `start`
    for (arena* each = start; surplus_.load(std::memory_order_relaxed) >= 0;) {
      each = each->next != nullptr ? each->next : first;
      if (each == start) {
        break;
      }
      if (each->reserve()) {
        choose(each);
        return each;
      }
    }
    return nullptr;
  }

  process_atomic<arena*> all_{nullptr};
  process_atomic<arena*> current_{nullptr};
  process_atomic<long> surplus_{0};  ///< free blocks, less one for each arena
};

}  // namespace bubble::detail
