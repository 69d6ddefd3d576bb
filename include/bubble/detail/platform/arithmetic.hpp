#pragma once

// The arithmetic of a lookup, spelt out where GCC would spend more instructions on it. "Short lookups" in
// docs/design.md says why each one counts.

#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>
#include <concepts>
#include <cstddef>

namespace bubble::detail::native {

/// Hides how a value was computed, so that the compiler does not keep its ingredients in registers too.
template <std::regular T>
BUBBLE_INLINE T opaque(T value) {
  asm("" : "+r"(value));
  return value;
}

#ifdef __x86_64__

/// Of a mask that is not zero, for which older processors' reading of it, bsf, agrees.
/// GCC would spend an instruction on widening its built-in's result.
BUBBLE_INLINE u64 lowest_bit(unsigned mask) {
  u64 index = 0;
  asm("tzcnt {%1, %k0|%k0, %1}" : "=r"(index) : "r"(mask) : "cc");
  return index;
}

/// If the low `Bits` of `mask` are clear, replaces `base` and adds 1 to `sum`; either way adds `Addend`.
/// Compilers would make this a branch.
template <unsigned Bits, unsigned Addend>
BUBBLE_INLINE void step_if_clear(unsigned mask, std::byte*& base, std::byte* other, u64& sum) {
  static_assert(Bits <= 8);
  asm("cmp {$1, %b2|%b2, 1}\n cmovc {%3, %0|%0, %3}\n adc {%4, %1|%1, %4}"
      : "+&r"(base), "+&r"(sum)
      : "q"(Bits == 8 ? mask : mask % (1U << Bits)), "r"(other), "n"(Addend)
      : "cc");
}

// Each of these would otherwise come with a copy from one register to another.

template <u64 Factor>
BUBBLE_INLINE u64 times(u64 value) {
  u64 result = 0;
  asm("movabs {%2, %0|%0, %2}\n imul {%1, %0|%0, %1}" : "=&r"(result) : "r"(value), "n"(Factor) : "cc");
  return result;
}

template <unsigned Bits>
BUBBLE_INLINE u64 shifted(u64 value) {
  u64 result = 0;
  asm("imul {%2, %1, %0|%0, %1, %2}" : "=r"(result) : "r"(value), "n"(1U << Bits) : "cc");
  return result;
}

BUBBLE_INLINE u64 high_product(u64 value, u64 factor) {
  u64 high = 0;
  asm("mul{q|} %2" : "=d,d"(high), "+a,a"(value) : "r,m"(factor) : "cc");
  return high;
}

BUBBLE_INLINE std::byte* advanced(void* base, u64 bytes) {
  std::byte* result = nullptr;
  asm("lea {(%1,%2), %0|%0, [%1+%2]}" : "=r"(result) : "r"(base), "r"(bytes));
  return result;
}

#else

template <u64 Factor>
BUBBLE_INLINE u64 times(u64 value) {
  return value * Factor;
}

BUBBLE_INLINE u64 lowest_bit(unsigned mask) { return static_cast<u64>(__builtin_ctz(mask)); }

template <unsigned Bits, unsigned Addend>
BUBBLE_INLINE void step_if_clear(unsigned mask, std::byte*& base, std::byte* other, u64& sum) {
  const bool clear = mask % (1U << Bits) == 0;
  base = clear ? other : base;
  sum += Addend + (clear ? 1 : 0);
}

template <unsigned Bits>
BUBBLE_INLINE u64 shifted(u64 value) {
  return value << Bits;
}

BUBBLE_INLINE u64 high_product(u64 value, u64 factor) { return static_cast<u64>((u128{value} * factor) >> 64U); }

BUBBLE_INLINE std::byte* advanced(void* base, u64 bytes) { return static_cast<std::byte*>(base) + bytes; }

#endif

}  // namespace bubble::detail::native
