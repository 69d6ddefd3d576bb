// This file implements the part of host.hpp that is the same on every system. It calls kernel.hpp for the rest.

#include "platform/host.hpp"

#include <atomic>
#include <bubble/detail/platform/native.hpp>
#include <bubble/detail/platform/thread.hpp>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <new>
#include <thread>

#include "platform/kernel.hpp"
#include "platform/processor.hpp"
#include "platform/sanitizers.hpp"

namespace bubble::detail::host {
namespace {

using kernel::advice;
using kernel::keep_errno;
using kernel::page_size;

bool disabled(const char* feature) {
  const char* list = std::getenv("BUBBLE_DISABLE");
  return list != nullptr && std::strstr(list, feature) != nullptr;
}

std::size_t round_up(std::size_t value, std::size_t unit) { return (value + unit - 1) / unit * unit; }

void* map_aligned(std::size_t bytes, std::size_t alignment) {
  bytes = round_up(bytes, page_size());
  void* const block = kernel::map(bytes, alignment);
  if (block == nullptr) {
    throw std::bad_alloc();
  }
  report_mapped(block, bytes);
  return block;
}

}  // namespace

void choose_instructions() {
  native::wide_access.store(processor::has_wide_access() && !disabled("wide_load"), std::memory_order_relaxed);
#ifdef __aarch64__
  native::has_casp.store(kernel::reports_lse() && !disabled("casp"), std::memory_order_relaxed);
#endif
}

bool register_membarrier() noexcept {
  const keep_errno keep;
  return !disabled("membarrier") && kernel::register_membarrier();
}

bool membarrier() noexcept {
  const keep_errno keep;
  return kernel::membarrier();
}

bool checks_blocks() noexcept {
  static const bool checks = (checks_leaks() || checks_races()) && !disabled("node_checks");
  return checks;
}

std::uint64_t serial_number() noexcept {
  static std::atomic<std::uint64_t> calls{0};
  return calls.fetch_add(1, std::memory_order_relaxed);
}

std::uint64_t random_word() noexcept {
  const keep_errno keep;
  std::uint64_t bits = 0;
  if (!kernel::random_bytes(&bits, sizeof bits)) {
    // The kernel may refuse in early boot or a sandbox. The clock, a stack address and a count must then do.
    bits = static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count()) ^
           (reinterpret_cast<std::uintptr_t>(&bits) << 16U) ^ (serial_number() << 48U);
  }
  return bits;
}

void* map_pages(std::size_t bytes, std::size_t alignment) {
  const keep_errno keep;
  void* block = map_aligned(bytes, alignment);
  kernel::advise(block, bytes, advice::small_pages);
  return block;
}

void* map_dense_pages(std::size_t bytes) {
  const keep_errno keep;
  bytes = round_up(bytes, page_size());
  char* block = static_cast<char*>(map_aligned(bytes, bytes >= huge_page ? huge_page : 1));
  if (bytes >= huge_page) {
    kernel::advise(block, bytes, advice::huge_pages);
  }
  // The tail stays in small pages, so populate it now. Otherwise each page would fault twice, since a slot is read
  // before it is written.
  kernel::advise(block + (bytes - (bytes % huge_page)), bytes % huge_page, advice::populate);
  return block;
}

bool may_read_pages_first() noexcept {
  static const bool may = !kernel::splits_pages_read_first();
  return may;
}

void populate_huge_page(void* block, std::size_t bytes) noexcept {
  advise_huge_pages(block, bytes);
  *static_cast<volatile char*>(block) = 0;
}

void forbid_huge_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  kernel::advise(block, bytes, advice::small_pages);
}

void discard_pages(void* from, std::size_t bytes) noexcept {
  const keep_errno keep;
  const std::size_t offset = -reinterpret_cast<std::uintptr_t>(from) % page_size();
  if (bytes >= offset + page_size()) {
    kernel::advise(static_cast<char*>(from) + offset, (bytes - offset) / page_size() * page_size(), advice::discard);
  }
}

void reuse_pages(void* from, std::size_t bytes) noexcept {
  const keep_errno keep;
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(from) % page_size();
  kernel::advise(static_cast<char*>(from) - offset, round_up(offset + bytes, page_size()), advice::reuse);
}

void unmap_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  report_unmapped(block, round_up(bytes, page_size()));
  if (!kernel::unmap(block, bytes)) {
    discard_pages(block, bytes);
  }
}

void advise_huge_pages(void* block, std::size_t bytes) noexcept {
  const keep_errno keep;
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::size_t offset = round_up(address, huge_page) - address;
  if (bytes >= offset + huge_page) {
    kernel::advise(static_cast<char*>(block) + offset, (bytes - offset) / huge_page * huge_page, advice::huge_pages);
  }
}

}  // namespace bubble::detail::host

unsigned bubble::detail::native::processor_count() noexcept { return std::thread::hardware_concurrency(); }

unsigned bubble::detail::native::microseconds() noexcept {
  return static_cast<unsigned>(std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds(1));
}

std::atomic<bool> bubble::detail::native::wide_access{false};
#ifdef __aarch64__
std::atomic<bool> bubble::detail::native::has_casp{false};
#endif
