#pragma once

// All that the library asks of the processor, the kernel and the dynamic loader. host.cpp has what every POSIX system
// does alike, and kernel.hpp the rest.

#include <cstddef>
#include <cstdint>

namespace bubble::detail::host {

/// Both honour BUBBLE_DISABLE, which forces the fallbacks.
bool has_wide_access();
bool register_membarrier() noexcept;
bool membarrier() noexcept;

/// Whether a sanitizer is to see each block come and go, as it cannot in a pool. BUBBLE_DISABLE=node_checks says no.
bool checks_blocks() noexcept;

/// Sets the function that `call_at_thread_exit` is for, and keeps its code loaded. Throws std::system_error.
void set_exit_hook(void (*hook)(void*));
/// The hook runs after the destructors of thread_local objects, and again, up to four times, if it is asked for later.
/// False if there is no memory for it.
bool call_at_thread_exit() noexcept;

void sleep_for(unsigned microseconds) noexcept;

std::uint64_t random_word() noexcept;
/// Another on each call.
std::uint64_t serial_number() noexcept;

inline constexpr std::size_t huge_page = std::size_t{2} << 20U;

/// Zeroed as it is touched, in small pages, lest the kernel fill in those that were discarded. `alignment` is a power
/// of two. Throws std::bad_alloc.
void* map_pages(std::size_t bytes, std::size_t alignment);
/// For memory that will all be used. It asks for huge pages, so no one call pays for a whole table.
void* map_dense_pages(std::size_t bytes);
/// Whether that memory may be read before it is written, and still get huge pages.
bool may_read_pages_first() noexcept;
/// Makes an aligned range of `map_pages` resident, as one huge page if the kernel has one. It writes the first byte.
void populate_huge_page(void* block, std::size_t bytes) noexcept;
void forbid_huge_pages(void* block, std::size_t bytes) noexcept;
/// Gives the kernel the whole pages in a range, which stays mapped.
void discard_pages(void* from, std::size_t bytes) noexcept;
void unmap_pages(void* block, std::size_t bytes) noexcept;
void advise_huge_pages(void* block, std::size_t bytes) noexcept;

}  // namespace bubble::detail::host
