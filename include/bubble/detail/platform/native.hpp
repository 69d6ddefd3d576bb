#pragma once

// This file wraps the processor's 16-byte atomics, fences and prefetches. std::atomic is of no use for 16 bytes: GCC
// sends it to libatomic, and both compilers would need -mcx16. Each operation is at least as strong as the order that
// it is given.

#include <atomic>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>

#ifdef __x86_64__
#include <emmintrin.h>
#endif

namespace bubble::detail::native {

/// Whether aligned 16-byte loads and stores are atomic. They are with AVX on Intel and AMD, and with LSE2 on AArch64.
BUBBLE_API_DATA extern std::atomic<bool> wide_access;

/// Reads a steady clock, which wraps around.
BUBBLE_API unsigned microseconds() noexcept;

/// Prefetches into the second-level cache, which can have more lines on their way than the first.
BUBBLE_INLINE void prefetch_early(const void* address) { __builtin_prefetch(address, 0, 2); }

BUBBLE_INLINE void compiler_fence() { asm volatile("" ::: "memory"); }

#ifdef __x86_64__

/// Any locked instruction is a full fence, and is quicker than mfence.
BUBBLE_INLINE void full_fence() { asm volatile("lock {orq $0, (%%rsp)|or QWORD PTR [rsp], 0}" ::: "cc", "memory"); }

// The braces give each instruction in both of the assembler's dialects. Code built for AVX gets the
// VEX encodings, because mixing the two stalls.
#ifdef __AVX__
#define BUBBLE_MOVE(from, to) "vmovdqa {" from ", " to "|" to ", " from "}\n"
#define BUBBLE_LOAD_UNALIGNED "vmovups "
#define BUBBLE_MERGE(from, to) "vpunpckldq {" from ", " to ", " to "|" to ", " to ", " from "}\n"
#else
#define BUBBLE_MOVE(from, to) "movdqa {" from ", " to "|" to ", " from "}\n"
#define BUBBLE_LOAD_UNALIGNED "movups "
#define BUBBLE_MERGE(from, to) "punpckldq {" from ", " to "|" to ", " from "}\n"
#endif

/// Returns the low 32 bits of each word's `meta` in lanes 0 and 1, and the high bits in lanes 2 and 3. The read need
/// not be atomic: the low bits do not change while a slot names one key, and a chance match is checked against the
/// whole word.
BUBBLE_INLINE __m128i load_meta_halves(const word& first, const word& second) {
  __m128i value;
  asm volatile(BUBBLE_MOVE("%1", "%0") BUBBLE_MERGE("%2", "%0") : "=x"(value) : "m"(first), "m"(second) : "memory");
  return value;
}

/// Reads sixteen bytes at any offset from an address. As with load_meta_halves, the read need not be atomic.
template <unsigned Offset>
BUBBLE_INLINE __m128 load_unaligned(const void* base) {
  __m128 value;
  asm volatile(BUBBLE_LOAD_UNALIGNED "{%c2(%1), %0|%0, [%1+%c2]}" : "=x"(value) : "r"(base), "n"(Offset) : "memory");
  return value;
}

BUBBLE_INLINE word load_wide(const word& location) {
  __m128i value;
  asm volatile(BUBBLE_MOVE("%1", "%0") : "=x"(value) : "m"(location) : "memory");
  return {static_cast<u64>(_mm_cvtsi128_si64(value)),
          static_cast<u64>(_mm_cvtsi128_si64(_mm_unpackhi_epi64(value, value)))};
}

BUBBLE_INLINE void store_wide(word& location, word desired) {
  const __m128i value = _mm_set_epi64x(static_cast<long long>(desired.payload), static_cast<long long>(desired.meta));
  asm volatile(BUBBLE_MOVE("%1", "%0") : "=m"(location) : "x"(value) : "memory");
}

#undef BUBBLE_MOVE
#undef BUBBLE_LOAD_UNALIGNED
#undef BUBBLE_MERGE

/// On failure, `expected` receives the value that was found.
BUBBLE_INLINE bool compare_exchange(word& location, word& expected, word desired) {
  bool equal = false;
#ifdef __clang__
  // clang 14 may keep its frame's base in rbx, and does not move it out of an operand's way.
  asm volatile(
      "{xchg %%rsi, %%rbx\n lock cmpxchg16b (%%rdi)\n xchg %%rsi, %%rbx"
      "|xchg rbx, rsi\n lock cmpxchg16b [rdi]\n xchg rbx, rsi}"
      : "=@ccz"(equal), "+a"(expected.meta), "+d"(expected.payload)
      : "D"(&location), "S"(desired.meta), "c"(desired.payload)
      : "memory");
#else
  asm volatile("lock cmpxchg16b %1"
               : "=@ccz"(equal), "+m"(location), "+a"(expected.meta), "+d"(expected.payload)
               : "b"(desired.meta), "c"(desired.payload)
               : "memory");
#endif
  return equal;
}

/// Fetches a line ready to be written, saving a second trip to the core that has it. Processors
/// without the instruction ignore it.
BUBBLE_INLINE void prefetch_to_write(const void* address) {
  asm volatile("prefetchw %0" : : "m"(*static_cast<const char*>(address)));
}

#else

BUBBLE_INLINE void full_fence() { asm volatile("dmb ish" ::: "memory"); }

BUBBLE_INLINE void prefetch_to_write(const void* address) { __builtin_prefetch(address, 1); }

// The first instruction is an acquire, which keeps the pair of loads behind an earlier store-release, as seq_cst
// demands.
BUBBLE_INLINE word load_wide(const word& location) {
  word value;
  asm volatile("ldar %0, %2\n ldp %0, %1, %2\n dmb ishld"
               : "=&r"(value.meta), "=&r"(value.payload)
               : "Q"(location)
               : "memory");
  return value;
}

BUBBLE_INLINE void store_wide(word& location, word desired) {
  asm volatile("dmb ish\n stp %1, %2, %0" : "=Q"(location) : "r"(desired.meta), "r"(desired.payload) : "memory");
}

/// Whether the processor has CASP, which came with LSE in Armv8.1. The two forms of CAS are atomic with respect to each
/// other, so it does no harm to read this before it has been set.
BUBBLE_API_DATA extern std::atomic<bool> has_casp;

/// The instruction needs each pair in adjacent registers, starting at an even one, which no constraint can ask for.
BUBBLE_INLINE bool compare_exchange_by_casp(word& location, word& expected, word desired) {
  word seen;
  asm volatile(
      ".arch_extension lse\n"
      "mov x12, %[e0]\n"
      "mov x13, %[e1]\n"
      "mov x14, %[d0]\n"
      "mov x15, %[d1]\n"
      "caspal x12, x13, x14, x15, %[location]\n"
      "mov %[s0], x12\n"
      "mov %[s1], x13"
      : [s0] "=r"(seen.meta), [s1] "=r"(seen.payload), [location] "+Q"(location)
      : [e0] "r"(expected.meta), [e1] "r"(expected.payload), [d0] "r"(desired.meta), [d1] "r"(desired.payload)
      : "x12", "x13", "x14", "x15", "memory");
  const bool equal = seen == expected;
  expected = seen;
  return equal;
}

/// An exclusive pair is read atomically only if the store succeeds, so a mismatch writes the old value back.
BUBBLE_INLINE bool compare_exchange_by_exclusives(word& location, word& expected, word desired) {
  word seen;
  word next;
  unsigned lost = 0;
  asm volatile(
      "1: ldaxp %[s0], %[s1], %[location]\n"
      "cmp %[s0], %[e0]\n"
      "ccmp %[s1], %[e1], #0, eq\n"
      "csel %[n0], %[d0], %[s0], eq\n"
      "csel %[n1], %[d1], %[s1], eq\n"
      "stlxp %w[lost], %[n0], %[n1], %[location]\n"
      "cbnz %w[lost], 1b"
      : [s0] "=&r"(seen.meta), [s1] "=&r"(seen.payload), [n0] "=&r"(next.meta), [n1] "=&r"(next.payload),
        [lost] "=&r"(lost), [location] "+Q"(location)
      : [e0] "r"(expected.meta), [e1] "r"(expected.payload), [d0] "r"(desired.meta), [d1] "r"(desired.payload)
      : "cc", "memory");
  const bool equal = seen == expected;
  expected = seen;
  return equal;
}

/// On failure, `expected` receives the value that was found.
BUBBLE_INLINE bool compare_exchange(word& location, word& expected, word desired) {
#ifndef __ARM_FEATURE_ATOMICS
  if (!has_casp.load(std::memory_order_relaxed)) [[unlikely]] {
    return compare_exchange_by_exclusives(location, expected, desired);
  }
#endif
  return compare_exchange_by_casp(location, expected, desired);
}

#endif

/// An atomic `word`, for which zeroed memory is a valid value. Without `wide_access`, a CAS does its loads and stores.
class alignas(16) atomic_word {
 public:
  [[nodiscard]] BUBBLE_INLINE word load(std::memory_order order) const {
    if (wide_access.load(std::memory_order_relaxed)) [[likely]] {
      return load_wide(order);
    }
    word seen;
    native::compare_exchange(word_, seen, word{});
    return seen;
  }

  /// Loads the word with no fallback. The caller must know that `wide_access` is true.
  [[nodiscard]] BUBBLE_INLINE word load_wide(std::memory_order /*order*/) const { return native::load_wide(word_); }

  [[nodiscard]] BUBBLE_INLINE u64 load_meta(std::memory_order /*order*/) const {
    return __atomic_load_n(&word_.meta, __ATOMIC_SEQ_CST);
  }

  /// Loads the payload alone, with relaxed order.
  [[nodiscard]] BUBBLE_INLINE u64 peek_payload() const { return __atomic_load_n(&word_.payload, __ATOMIC_RELAXED); }

  BUBBLE_INLINE bool compare_exchange(word expected, word desired, std::memory_order /*order*/) {
    return native::compare_exchange(word_, expected, desired);
  }

  /// These two leave the payload alone, which makes them quicker than their 16-byte forms.
  BUBBLE_INLINE bool compare_exchange_meta(u64 expected, u64 desired, std::memory_order /*order*/) {
    return __atomic_compare_exchange_n(&word_.meta, &expected, desired, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
  }
  BUBBLE_INLINE void store_meta(u64 desired, std::memory_order /*order*/) {
    __atomic_store_n(&word_.meta, desired, __ATOMIC_RELEASE);
  }

  /// Stores with release order. `known` must be the present value, since the fallback is a single CAS.
  BUBBLE_INLINE void store(word known, word desired, std::memory_order /*order*/) {
    if (wide_access.load(std::memory_order_relaxed)) [[likely]] {
      store_wide(word_, desired);
    } else {
      native::compare_exchange(word_, known, desired);
    }
  }

#ifdef __x86_64__
  [[nodiscard]] BUBBLE_INLINE __m128i meta_halves_with(const atomic_word& other) const {
    return load_meta_halves(word_, other.word_);
  }
#endif

 private:
  mutable word word_;
};

}  // namespace bubble::detail::native
