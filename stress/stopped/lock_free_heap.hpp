#pragma once

// The map is lock-free only apart from its allocator, and a signal can stop a thread inside malloc.

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "../common/dice.hpp"
#include "heap.hpp"

namespace stress {

/// A stack of free blocks for each power of two. Addresses are reused at once, as an ABA fault needs.
class lock_free_heap final : public heap {
  static constexpr std::size_t arena_words = std::size_t{1} << 22U;

  static std::size_t size_class(std::size_t bytes) {
    return static_cast<std::size_t>(std::countr_zero(std::bit_ceil(std::max<std::size_t>(bytes, 16) / sizeof(u64))));
  }

  /// A stack's top is a count of changes, against ABA, above a block's index; index 0 is no block.
  static u64 next_top(u64 top, u64 index) { return (((top >> 32U) + 1) << 32U) | static_cast<u32>(index); }

  void* obtain(std::size_t bytes) override {
    std::atomic<u64>& stack = free_[size_class(bytes)];
    for (u64 top = stack; static_cast<u32>(top) != 0;) {
      u64& block = arena_[static_cast<u32>(top)];
      if (stack.compare_exchange_weak(top, next_top(top, std::atomic_ref(block).load()))) {
        return &block;
      }
    }
    const std::size_t words = std::size_t{1} << size_class(bytes);
    const std::size_t index = used_.fetch_add(words);
    if (index + words > arena_words) {
      throw std::bad_alloc();
    }
    return &arena_[index];
  }

  void give_back(void* block, std::size_t bytes) override {
    std::atomic<u64>& stack = free_[size_class(bytes)];
    u64* const link = static_cast<u64*>(block);
    u64 top = stack;
    do {
      std::atomic_ref(*link).store(top, std::memory_order_relaxed);
    } while (!stack.compare_exchange_weak(top, next_top(top, static_cast<u64>(link - arena_.get()))));
  }

  std::unique_ptr<u64[]> arena_ = std::make_unique_for_overwrite<u64[]>(arena_words);
  std::atomic<std::size_t> used_{2};
  std::array<std::atomic<u64>, 64> free_{};
};

}  // namespace stress
