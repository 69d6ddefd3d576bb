// tbb::concurrent_hash_map and tbb::concurrent_unordered_map, on TBB's scalable allocator.
#include <oneapi/tbb/concurrent_hash_map.h>
#include <oneapi/tbb/concurrent_unordered_map.h>
#include <oneapi/tbb/scalable_allocator.h>
#include <sys/mman.h>

#include <cstdlib>
#include <new>

#include "maps/accessors.hpp"
#include "maps/unordered.hpp"

namespace bench {
namespace {

// The allocator's own switch for huge pages does nothing where the kernel gives them only on
// request, so it gets a pool whose memory makes that request.
rml::MemoryPool* huge_page_pool() {
  static constexpr std::size_t huge_page = std::size_t{2} << 20;
  static rml::MemoryPool* const pool = [] {
    const auto take = [](std::intptr_t, std::size_t& bytes) {
      void* const memory = std::aligned_alloc(huge_page, bytes);
      madvise(memory, bytes, MADV_HUGEPAGE);
      return memory;
    };
    const auto give_back = [](std::intptr_t, void* memory, std::size_t) {
      std::free(memory);
      return 0;
    };
    const rml::MemPoolPolicy policy(take, give_back, huge_page);
    rml::MemoryPool* made = nullptr;
    if (rml::pool_create_v1(0, &policy, &made) != rml::POOL_OK) {
      throw std::bad_alloc();
    }
    return made;
  }();
  return pool;
}

template <class T>
struct scalable_allocator {
  using value_type = T;

  explicit scalable_allocator(rml::MemoryPool* source) : pool(source) {}
  template <class U>
  scalable_allocator(const scalable_allocator<U>& other) : pool(other.pool) {}

  T* allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    void* const memory = pool != nullptr ? rml::pool_malloc(pool, bytes) : scalable_malloc(bytes);
    if (memory == nullptr) {
      throw std::bad_alloc();
    }
    return static_cast<T*>(memory);
  }

  void deallocate(T* memory, std::size_t /*count*/) {
    if (pool != nullptr) {
      rml::pool_free(pool, memory);
    } else {
      scalable_free(memory);
    }
  }

  bool operator==(const scalable_allocator&) const = default;

  rml::MemoryPool* pool;  // null for the default pool
};

scalable_allocator<char> allocator_for(const map_settings& settings) {
  return scalable_allocator<char>(settings.huge_pages ? huge_page_pool() : nullptr);
}

template <key_type Key, value_type Value>
struct tbb_map
    : through_accessors<
          tbb::concurrent_hash_map<Key, Value, peer_compare<Key>, scalable_allocator<std::pair<const Key, Value>>>> {
  explicit tbb_map(const map_settings& settings) : tbb_map::through_accessors(settings, allocator_for(settings)) {}
};

template <key_type Key, value_type Value>
using tbb_unordered_map = tbb::concurrent_unordered_map<Key, Value, peer_hash, std::equal_to<Key>,
                                                        scalable_allocator<std::pair<const Key, Value>>>;

const bool enrolled = enrol("tbb", make_any<tbb_map>) && enrol("tbb_unordered", [](const map_settings& settings) {
                        return make_unordered<tbb_unordered_map>(settings, allocator_for(settings));
                      });

}  // namespace
}  // namespace bench
