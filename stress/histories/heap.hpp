#pragma once

// The memory of the maps under test: counted, and spoilt when freed, so that a late reader sees
// values that nobody wrote.

#include <array>
#include <atomic>
#include <cstring>
#include <new>

namespace stress {

/// A count that threads change without sharing a cache line, and without ordering their other work.
class spread_count {
 public:
  void add(long change) {
    thread_local const unsigned own = threads_.fetch_add(1, std::memory_order_relaxed);
    parts_[own % parts_.size()].count.fetch_add(change, std::memory_order_relaxed);
  }

  [[nodiscard]] long total() const {
    long sum = 0;
    for (const part& each : parts_) {
      sum += each.count.load(std::memory_order_relaxed);
    }
    return sum;
  }

 private:
  struct alignas(64) part {
    std::atomic<long> count;
  };
  static inline std::atomic<unsigned> threads_{0};
  std::array<part, 16> parts_{};
};

class heap {
 public:
  /// The slots of the smallest table. No node or list in these checks is as large.
  static constexpr std::size_t table_bytes = 2048;

  virtual ~heap() = default;

  void* allocate(std::size_t bytes) {
    void* block = obtain(bytes);
    count(bytes, 1);
    return block;
  }

  void deallocate(void* block, std::size_t bytes) {
    count(bytes, -1);
    std::memset(block, 0xdd, bytes);
    give_back(block, bytes);
  }

  [[nodiscard]] long blocks() const { return tables() + small_blocks_.total(); }
  /// A full bag's array counts too, and so do the stripes of a map with many writers.
  [[nodiscard]] long tables() const { return tables_.total(); }

 private:
  virtual void* obtain(std::size_t bytes) { return ::operator new(bytes); }
  virtual void give_back(void* block, std::size_t /*bytes*/) { ::operator delete(block); }

  void count(std::size_t bytes, long change) { (bytes >= table_bytes ? tables_ : small_blocks_).add(change); }

  spread_count tables_;
  spread_count small_blocks_;
};

template <class T>
struct heap_allocator {
  using value_type = T;
  heap* source;

  explicit heap_allocator(heap& from) : source(&from) {}
  template <class U>
  explicit heap_allocator(const heap_allocator<U>& other) : source(other.source) {}

  T* allocate(std::size_t count) { return static_cast<T*>(source->allocate(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) { source->deallocate(block, count * sizeof(T)); }
  bool operator==(const heap_allocator&) const = default;
};

}  // namespace stress
