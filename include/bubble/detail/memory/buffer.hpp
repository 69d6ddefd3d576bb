#pragma once

// A growing array in the pool's memory, for the library's own bookkeeping. Unlike a std::vector, it can grow without
// initialising its elements, and it spares users' programs the time that <vector> takes to compile.

#include <bubble/detail/memory/blocks.hpp>
#include <cstring>
#include <type_traits>

namespace bubble::detail {

template <class T>
  requires std::is_trivially_copyable_v<T>
class buffer {
 public:
  buffer() = default;
  buffer(const buffer&) = delete;
  buffer& operator=(const buffer&) = delete;
  BUBBLE_INLINE ~buffer() { release(); }

  [[nodiscard]] BUBBLE_INLINE std::size_t size() const { return size_; }
  [[nodiscard]] BUBBLE_INLINE std::size_t capacity() const { return capacity_; }
  [[nodiscard]] BUBBLE_INLINE bool empty() const { return size_ == 0; }
  [[nodiscard]] BUBBLE_INLINE T* begin() const { return data_; }
  [[nodiscard]] BUBBLE_INLINE T* end() const { return data_ + size_; }
  BUBBLE_INLINE T& operator[](std::size_t index) const { return data_[index]; }
  [[nodiscard]] BUBBLE_INLINE T& back() const { return data_[size_ - 1]; }

  /// Throws std::bad_alloc, and then changes nothing. So do the other calls that add elements.
  void reserve(std::size_t count) {
    if (count > capacity_) {
      block_allocator<T> memory;
      T* const larger = memory.allocate(count);
      if (size_ != 0) {
        std::memcpy(larger, data_, size_ * sizeof(T));
      }
      release();
      data_ = larger;
      capacity_ = count;
      runtime_ = memory.runtime;
    }
  }

  /// New elements are left uninitialised.
  BUBBLE_INLINE void resize(std::size_t count) {
    if (count > capacity_) [[unlikely]] {
      reserve(count > 2 * capacity_ ? count : 2 * capacity_);
    }
    size_ = count;
  }

  BUBBLE_INLINE void push_back(T element) {
    resize(size_ + 1);
    back() = element;
  }

  BUBBLE_INLINE void pop_back() { --size_; }
  BUBBLE_INLINE void clear() { size_ = 0; }

  /// The elements that stay keep their order.
  template <std::predicate<T> Pred>
  void erase_if(Pred pred) {
    std::size_t kept = 0;
    for (const T each : *this) {
      data_[kept] = each;
      kept += pred(each) ? 0U : 1U;
    }
    size_ = kept;
  }

 private:
  BUBBLE_INLINE void release() {
    if (data_ != nullptr) {
      block_allocator<T>(*runtime_).deallocate(data_, capacity_);
    }
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
  runtime_state* runtime_ = nullptr;  ///< the one whose pool `data_` came from
};

}  // namespace bubble::detail
