#pragma once

// This file declares all that the library asks of the processor, the kernel and the dynamic loader. host.cpp has what
// is the same on every system, and kernel.hpp says where the rest is.

#include <cstddef>
#include <cstdint>

namespace bubble::detail {

struct thread_state;
/// The state of a thread until `set_recent_thread` gives it another. The runtime defines it.
extern thread_state unattached_thread;

}  // namespace bubble::detail

namespace bubble::detail::host {

/// Sets the flags of native.hpp to suit the processor. In BUBBLE_DISABLE, wide_load and casp force their fallbacks.
void choose_instructions();
/// Returns whether `membarrier` may be used. BUBBLE_DISABLE=membarrier makes it false, to force the fallback.
bool register_membarrier() noexcept;
/// Makes every running thread of the process execute a full fence. Returns false if the kernel refuses.
bool membarrier() noexcept;

/// Returns whether blocks must come from malloc, so that a sanitizer sees each come and go, as it cannot in a pool.
/// BUBBLE_DISABLE=node_checks makes it false.
bool checks_blocks() noexcept;
/// These two serve that case. The first returns null if there is no memory.
void* allocate_from_libc(std::size_t bytes, std::size_t alignment) noexcept;
void free_to_libc(void* block) noexcept;

/// Sets the hook that `call_at_thread_exit` schedules, and keeps its code loaded. Throws std::system_error.
void set_exit_hook(void (*hook)(void*));
/// Schedules the hook for this thread. It runs after the destructors of thread_local objects, and runs again, up to
/// four times, if it is scheduled later still. Returns false if there is no memory for that.
bool call_at_thread_exit() noexcept;

void sleep_for(unsigned microseconds) noexcept;

std::uint64_t random_word() noexcept;
/// Returns a different number on each call.
std::uint64_t serial_number() noexcept;

inline constexpr std::size_t huge_page = std::size_t{2} << 20U;

/// Maps memory that is zeroed as it is touched. It asks for small pages, since the kernel would otherwise fill in
/// discarded ones to make a huge page. `alignment` must be a power of two. Throws std::bad_alloc.
void* map_pages(std::size_t bytes, std::size_t alignment);
/// Maps memory that will all be used. It asks for huge pages, which fault in one by one, so that no single call pays
/// for a whole table.
void* map_dense_pages(std::size_t bytes);
/// Returns whether memory from `map_dense_pages` may be read before it is written, and still get huge pages.
bool may_read_pages_first() noexcept;
/// Makes an aligned range from `map_pages` resident, as one huge page if the kernel has one. It writes the first byte.
void populate_huge_page(void* block, std::size_t bytes) noexcept;
void forbid_huge_pages(void* block, std::size_t bytes) noexcept;
/// Gives the whole pages in a range back to the kernel. The range stays mapped.
void discard_pages(void* from, std::size_t bytes) noexcept;
/// Whether the kernel needs `reuse_pages` to count discarded pages as the process's again.
#ifdef __APPLE__
inline constexpr bool announces_reuse = true;
#else
inline constexpr bool announces_reuse = false;
#endif
/// Says that a range, of which some may have been discarded, is about to be used.
void reuse_pages(void* from, std::size_t bytes) noexcept;
void unmap_pages(void* block, std::size_t bytes) noexcept;
/// Asks for huge pages wherever a whole, aligned one fits in the range.
void advise_huge_pages(void* block, std::size_t bytes) noexcept;

}  // namespace bubble::detail::host
