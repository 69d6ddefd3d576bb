#pragma once

// Calls the user's allocator, on behalf of the storages and of the library's compiled part.

#include <bubble/detail/memory/map_memory.hpp>
#include <bubble/detail/memory/size_classes.hpp>
#include <memory>

namespace bubble::detail {

template <class Allocator, class U>
using rebound = typename std::allocator_traits<Allocator>::template rebind_alloc<U>;

/// A map with this allocator takes its memory from the pool instead.
template <class Allocator>
concept standard_allocator = std::same_as<rebound<Allocator, u64>, std::allocator<u64>>;

template <std::size_t Alignment, std::size_t Bytes>
struct alignas(Alignment) aligned_unit {
  std::byte bytes[Bytes];
};

template <class Unit, class Allocator>
void* allocate_units(const Allocator& from, std::size_t bytes) {
  rebound<Allocator, Unit> allocator(from);
  return std::allocator_traits<decltype(allocator)>::allocate(allocator, round_up(bytes, sizeof(Unit)) / sizeof(Unit));
}

template <class Unit, class Allocator>
void free_units(const Allocator& from, void* block, std::size_t bytes) noexcept {
  rebound<Allocator, Unit> allocator(from);
  std::allocator_traits<decltype(allocator)>::deallocate(allocator, static_cast<Unit*>(block),
                                                         round_up(bytes, sizeof(Unit)) / sizeof(Unit));
}

template <class U, class Allocator, class... Args>
BUBBLE_HOT void construct_with(const Allocator& from, void* address, Args&&... args) {
  rebound<Allocator, U> allocator(from);
  std::allocator_traits<decltype(allocator)>::construct(allocator, static_cast<U*>(address),
                                                        std::forward<Args>(args)...);
}

/// Builds an object from the result of `make()`. If it cannot move, that result is itself built at the address.
template <class U, class Allocator, std::invocable Make>
BUBBLE_HOT void construct_result(const Allocator& from, void* address, Make make) {
  if constexpr (std::constructible_from<U, std::invoke_result_t<Make&>>) {
    construct_with<U>(from, address, make());
  } else {
    ::new (address) U(make());
  }
}

template <class U, class Allocator>
BUBBLE_HOT void destroy_with(const Allocator& from, U& object) noexcept {
  rebound<Allocator, U> allocator(from);
  std::allocator_traits<decltype(allocator)>::destroy(allocator, std::addressof(object));
}

/// The hooks of a map that has no nodes.
template <class Allocator>
inline constexpr memory_hooks::functions table_hooks{
    .allocate = [](void* allocator,
                   std::size_t bytes) { return allocate_units<u64>(*static_cast<const Allocator*>(allocator), bytes); },
    .deallocate =
        [](void* allocator, void* block, std::size_t bytes) noexcept {
          free_units<u64>(*static_cast<const Allocator*>(allocator), block, bytes);
        },
    .standard = standard_allocator<Allocator>};

}  // namespace bubble::detail
