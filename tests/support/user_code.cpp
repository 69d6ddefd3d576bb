#include "support/user_code.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <utility>

namespace bubble::test {
namespace {

thread_local const std::function<void(site)>* current_action = nullptr;
std::atomic<std::int64_t> tracked_alive{0};

#ifdef _WIN32
void* allocate_aligned(std::size_t size, std::size_t alignment) { return _aligned_malloc(size, alignment); }
void free_aligned(void* block) { _aligned_free(block); }
#else
void* allocate_aligned(std::size_t size, std::size_t alignment) {
  void* block = nullptr;
  return posix_memalign(&block, std::max(alignment, sizeof(void*)), size) == 0 ? block : nullptr;
}
void free_aligned(void* block) { std::free(block); }
#endif

}  // namespace

interposer::interposer(std::function<void(site)> action) : action_(std::move(action)) { current_action = &action_; }

interposer::~interposer() { current_action = nullptr; }

void reach(site where) {
  const auto* action = std::exchange(current_action, nullptr);
  if (action == nullptr) {
    return;
  }
  try {
    (*action)(where);
  } catch (...) {
    current_action = action;
    throw;
  }
  current_action = action;
}

tracked::tracked(word number) : number_(number) {
  reach(site::construction);
  tracked_alive.fetch_add(1, std::memory_order_relaxed);
}

tracked& tracked::operator=(const tracked& other) {
  if (this != &other) {
    reach(site::construction);
    number_ = other.number();
  }
  return *this;
}

tracked::~tracked() {
  reach(site::destruction);
  static_cast<void>(number());
  alive_ = false;
  tracked_alive.fetch_sub(1, std::memory_order_relaxed);
}

word tracked::number() const {
  if (!alive_) {
    static_cast<void>(std::fputs("a key or value was used after its destruction\n", stderr));
    std::abort();
  }
  return number_;
}

std::int64_t tracked::alive() { return tracked_alive.load(std::memory_order_relaxed); }

void* account::allocate(std::size_t size, std::size_t alignment) {
  reach(site::allocation);
  void* const block = size > largest_.load(std::memory_order_relaxed) ? nullptr : allocate_aligned(size, alignment);
  if (block == nullptr) {
    throw std::bad_alloc();
  }
  ever_.fetch_add(size, std::memory_order_relaxed);
  const std::size_t now = bytes_.fetch_add(size, std::memory_order_relaxed) + size;
  std::size_t peak = peak_bytes();
  while (peak < now && !peak_.compare_exchange_weak(peak, now, std::memory_order_relaxed)) {
  }
  return block;
}

void account::deallocate(void* block, std::size_t size) noexcept {
  bytes_.fetch_sub(size, std::memory_order_relaxed);
  free_aligned(block);
}

}  // namespace bubble::test
