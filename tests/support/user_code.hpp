// Keys, values, a hash, a comparison and an allocator that keep count of themselves, and let a test
// step in wherever the map runs its user's code.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <type_traits>

namespace bubble::test {

using word = std::uint64_t;

enum class site { allocation, hash, comparison, construction, callback, destruction };

// While it lives, `action` runs at every site that this thread reaches, except from within itself.
class interposer {
 public:
  explicit interposer(std::function<void(site)> action);
  interposer(const interposer&) = delete;
  interposer& operator=(const interposer&) = delete;
  ~interposer();

 private:
  std::function<void(site)> action_;
};

void reach(site where);

// A number that aborts the test if it is read after its destruction, or destroyed twice.
class tracked {
 public:
  tracked() : tracked(0) {}
  explicit tracked(word number);
  tracked(const tracked& other) : tracked(other.number()) {}
  tracked& operator=(const tracked& other);
  ~tracked();

  [[nodiscard]] word number() const;
  [[nodiscard]] static std::int64_t alive();

  friend bool operator==(const tracked& a, const tracked& b) {
    reach(site::comparison);
    return a.number() == b.number();
  }
  friend tracked operator+(const tracked& a, const tracked& b) { return tracked(a.number() + b.number()); }

 private:
  word number_;
  volatile bool alive_ = true;  // Volatile, or the destructor's store would be optimised away.
};

// The identity on the bits of `mask`: clearing bits makes keys collide.
struct masking_hash {
  word mask = ~word{0};

  std::size_t operator()(const tracked& key) const {
    reach(site::hash);
    return key.number() & mask;
  }
};

// What an allocator has handed out. Relaxed, so that counting hides no race from ThreadSanitizer.
class account {
 public:
  void* allocate(std::size_t size, std::size_t alignment);
  void deallocate(void* block, std::size_t size) noexcept;

  // Requests above this size fail, as they do when memory is short.
  void refuse_above(std::size_t size) { largest_.store(size, std::memory_order_relaxed); }

  [[nodiscard]] std::size_t bytes() const { return bytes_.load(std::memory_order_relaxed); }
  [[nodiscard]] std::size_t peak_bytes() const { return peak_.load(std::memory_order_relaxed); }
  [[nodiscard]] std::size_t bytes_ever() const { return ever_.load(std::memory_order_relaxed); }

  static constexpr std::size_t plenty = std::size_t{1} << 34U;

 private:
  std::atomic<std::size_t> bytes_{0};
  std::atomic<std::size_t> peak_{0};
  std::atomic<std::size_t> ever_{0};
  std::atomic<std::size_t> largest_{plenty};
};

// Stateful, with no default constructor.
template <class T>
struct counting_allocator {
  using value_type = T;
  using propagate_on_container_move_assignment = std::true_type;
  using propagate_on_container_swap = std::true_type;

  explicit counting_allocator(account& payer) : books(&payer) {}
  template <class U>
  counting_allocator(const counting_allocator<U>& other) : books(other.books) {}

  T* allocate(std::size_t n) { return static_cast<T*>(books->allocate(n * sizeof(T), alignof(T))); }
  void deallocate(T* block, std::size_t n) noexcept { books->deallocate(block, n * sizeof(T)); }

  template <class U>
  bool operator==(const counting_allocator<U>& other) const {
    return books == other.books;
  }

  account* books;
};

}  // namespace bubble::test
