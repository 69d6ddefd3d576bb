// Relacy finds races only on variables declared as rl::var. To check the library's plain members as
// they are, it is compiled with -fsanitize=thread but linked with the hooks at the end of this file in
// place of ThreadSanitizer. They treat each 8 bytes of this heap as an rl::var.

#include "heap.hpp"

#include <algorithm>
#include <cstring>
#include <optional>
#include <vector>

#include "simulator.hpp"
// Last.
#include "relacy.hpp"

namespace sim {
namespace {

constexpr std::size_t granule = 8;
constexpr std::size_t alignment = 64;
constexpr std::size_t capacity = std::size_t{1} << 17U;
/// Relacy's own limit counts only atomic steps, and a walk round a corrupt list takes none.
constexpr std::size_t most_accesses = 10'000'000;

using variable = rl::var_data_impl<max_threads>;

struct block {
  std::size_t offset;
  std::size_t bytes;
  bool live;
};

alignas(alignment) std::array<char, capacity> memory;
std::array<std::optional<variable>, capacity / granule> shadow;  // empty where free
std::vector<block> blocks;
std::size_t used = 0;
std::size_t accesses = 0;
bool checking_races = false;

std::size_t offset_of(const void* address) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(memory.data());
}

[[noreturn, gnu::noinline]] void fail_at(const char* what, std::size_t index) {
  fail(what + (", at " + heap::name_of(&memory[index * granule])));
}

/// A freed block sometimes comes back, so that an address can recur.
block& find_block(std::size_t bytes) {
  for (block& each : blocks) {
    if (!each.live && each.bytes == bytes && vary(2) == 1) {
      return each;
    }
  }
  const std::size_t offset = used;
  used += (bytes + alignment) / alignment * alignment;  // with a gap, to catch overruns
  require(used <= capacity, "the simulated heap is exhausted");
  return blocks.emplace_back(block{offset, bytes, false});
}

}  // namespace

void* allocate(std::size_t bytes) {
  block& found = find_block(bytes);
  found.live = true;
  if (tracing()) {
    trace("  allocates " + heap::name_of(&memory[found.offset]) + " of " + std::to_string(bytes) + " bytes");
  }
  for (std::size_t at = found.offset; at < found.offset + bytes; at += granule) {
    shadow[at / granule].emplace().init(*rl::ctx().threadx_);
  }
  return std::memset(&memory[found.offset], 0xa5, bytes);
}

void deallocate(void* address, std::size_t bytes) {
  const auto found = std::ranges::find(blocks, offset_of(address), &block::offset);
  require(found != blocks.end() && found->live && found->bytes == bytes, "a double or mismatched free");
  heap::access(address, bytes, true);
  if (tracing()) {
    trace("  frees " + heap::name_of(address));
  }
  found->live = false;
  for (std::size_t at = found->offset; at < found->offset + bytes; at += granule) {
    shadow[at / granule].reset();
  }
}

bool heap::contains(const void* address) { return offset_of(address) < capacity; }

void heap::check_races(bool on) { checking_races = on; }

void heap::access(const void* address, std::size_t bytes, bool write) {
  if (!contains(address)) {
    return;
  }
  require(++accesses <= most_accesses, "the schedule does not end");
  rl::thread_info_base& thread = *rl::ctx().threadx_;
  const std::size_t offset = offset_of(address);
  for (std::size_t at = offset / granule; at * granule < offset + bytes; ++at) {
    if (!shadow[at]) {
      fail_at("use after free", at);
    }
    // Qualified, to avoid a virtual call.
    if (checking_races && !(write ? shadow[at]->variable::store(thread) : shadow[at]->variable::load(thread))) {
      fail_at(write ? "data race on a write or free" : "data race on a read", at);
    }
  }
}

std::string heap::name_of(const void* address) {
  const auto found = std::ranges::upper_bound(blocks, offset_of(address), {}, &block::offset) - 1;
  return "block " + std::to_string(found - blocks.begin()) + "+" + std::to_string(offset_of(address) - found->offset);
}

void heap::reset() {
  require(std::ranges::none_of(blocks, &block::live), "a leak");
  blocks.clear();
  used = accesses = 0;
}

}  // namespace sim

#define SIZED_HOOKS(prefix, bytes)                                              \
  void prefix##read##bytes(void* at) { sim::heap::access(at, (bytes), false); } \
  void prefix##write##bytes(void* at) { sim::heap::access(at, (bytes), true); }
#define HOOKS(bytes) SIZED_HOOKS(__tsan_, bytes) SIZED_HOOKS(__tsan_unaligned_, bytes)

extern "C" {
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16);
void __tsan_read_range(void* at, std::size_t bytes) { sim::heap::access(at, bytes, false); }
void __tsan_write_range(void* at, std::size_t bytes) { sim::heap::access(at, bytes, true); }

void* __tsan_memset(void* to, int value, std::size_t bytes) {
  __tsan_write_range(to, bytes);
  return std::memset(to, value, bytes);
}
void* __tsan_memmove(void* to, void* from, std::size_t bytes) {
  __tsan_read_range(from, bytes);
  __tsan_write_range(to, bytes);
  return std::memmove(to, from, bytes);
}
void* __tsan_memcpy(void* to, void* from, std::size_t bytes) { return __tsan_memmove(to, from, bytes); }

// The library's annotations must not count as orderings here.
void __tsan_acquire(void* /*at*/) {}
void __tsan_release(void* /*at*/) {}
/// For the count of an iterator's shared_ptr, which one thread has to itself.
int __tsan_atomic32_fetch_add(volatile int* at, int value, int /*order*/) {
  return std::exchange(*const_cast<int*>(at), *at + value);
}
long __tsan_atomic64_fetch_add(volatile long* at, long value, int /*order*/) {
  return std::exchange(*const_cast<long*>(at), *at + value);
}
char __tsan_atomic8_load(const volatile char* at, int /*order*/) { return *at; }
void __tsan_atomic8_store(volatile char* at, char value, int /*order*/) { *at = value; }
long __tsan_atomic64_load(const volatile long* at, int /*order*/) { return *at; }
void __tsan_atomic64_store(volatile long* at, long value, int /*order*/) { *at = value; }
void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}
void __tsan_vptr_read(void** /*at*/) {}
void __tsan_vptr_update(void** /*at*/, void* /*value*/) {}
}
