#pragma once

// The processor's 16-byte atomics. std::atomic is of no use here: GCC sends it to libatomic, and
// both compilers would need -mcx16. Each operation is at least as strong as the order it is given.

#include <atomic>
#include <bubble/detail/platform/compiler.hpp>
#include <bubble/detail/platform/word.hpp>

#ifdef __x86_64__
#include <emmintrin.h>
#endif

namespace bubble::detail::native {

/// Whether aligned 16-byte loads and stores are atomic: AVX on Intel and AMD, LSE2 on AArch64.
BUBBLE_API extern std::atomic<bool> wide_access;

BUBBLE_INLINE void compiler_fence() { asm volatile("" ::: "memory"); }

#ifdef __x86_64__

BUBBLE_INLINE void full_fence() { asm volatile("mfence" ::: "memory"); }

BUBBLE_INLINE __m128i load_vector(const word& cell) {
  __m128i value;
#ifdef __AVX__  // mixing the two encodings stalls
  asm volatile("vmovdqa %1, %0" : "=x"(value) : "m"(cell) : "memory");
#else
  asm volatile("movdqa %1, %0" : "=x"(value) : "m"(cell) : "memory");
#endif
  return value;
}

BUBBLE_INLINE word load_wide(const word& cell) {
  const __m128i value = load_vector(cell);
  return {static_cast<u64>(_mm_cvtsi128_si64(value)),
          static_cast<u64>(_mm_cvtsi128_si64(_mm_unpackhi_epi64(value, value)))};
}

BUBBLE_INLINE void store_wide(word& cell, word desired) {
  const __m128i value = _mm_set_epi64x(static_cast<long long>(desired.payload), static_cast<long long>(desired.meta));
#ifdef __AVX__
  asm volatile("vmovdqa %1, %0" : "=m"(cell) : "x"(value) : "memory");
#else
  asm volatile("movdqa %1, %0" : "=m"(cell) : "x"(value) : "memory");
#endif
}

/// On failure `expected` becomes what the cell held.
BUBBLE_INLINE bool compare_exchange(word& cell, word& expected, word desired) {
  bool equal = false;
  asm volatile("lock cmpxchg16b %1"
               : "=@ccz"(equal), "+m"(cell), "+a"(expected.meta), "+d"(expected.payload)
               : "b"(desired.meta), "c"(desired.payload)
               : "memory");
  return equal;
}

#else

BUBBLE_INLINE void full_fence() { asm volatile("dmb ish" ::: "memory"); }

// The leading acquire keeps the pair behind an earlier store-release, as seq_cst demands.
BUBBLE_INLINE word load_wide(const word& cell) {
  word value;
  asm volatile("ldar %0, %2\n ldp %0, %1, %2\n dmb ishld"
               : "=&r"(value.meta), "=&r"(value.payload)
               : "Q"(cell)
               : "memory");
  return value;
}

BUBBLE_INLINE void store_wide(word& cell, word desired) {
  asm volatile("dmb ish\n stp %1, %2, %0" : "=Q"(cell) : "r"(desired.meta), "r"(desired.payload) : "memory");
}

/// On failure `expected` becomes what the cell held. An exclusive pair is read atomically only if
/// the store succeeds, so a mismatch writes the old value back.
BUBBLE_INLINE bool compare_exchange(word& cell, word& expected, word desired) {
  word seen;
  word next;
  unsigned lost = 0;
  asm volatile(
      "1: ldaxp %[s0], %[s1], %[cell]\n"
      "cmp %[s0], %[e0]\n"
      "ccmp %[s1], %[e1], #0, eq\n"
      "csel %[n0], %[d0], %[s0], eq\n"
      "csel %[n1], %[d1], %[s1], eq\n"
      "stlxp %w[lost], %[n0], %[n1], %[cell]\n"
      "cbnz %w[lost], 1b"
      : [s0] "=&r"(seen.meta), [s1] "=&r"(seen.payload), [n0] "=&r"(next.meta), [n1] "=&r"(next.payload),
        [lost] "=&r"(lost), [cell] "+Q"(cell)
      : [e0] "r"(expected.meta), [e1] "r"(expected.payload), [d0] "r"(desired.meta), [d1] "r"(desired.payload)
      : "cc", "memory");
  const bool equal = seen == expected;
  expected = seen;
  return equal;
}

#endif

/// An atomic `word`. Zeroed memory is a valid one.
class alignas(16) atomic_word {
 public:
  [[nodiscard]] BUBBLE_INLINE word load(std::memory_order order) const {
    if (wide_access.load(std::memory_order_relaxed)) [[likely]] {
      return load_wide(order);
    }
    word seen;
    native::compare_exchange(cell_, seen, word{});
    return seen;
  }

  /// For callers that know `wide_access` holds.
  [[nodiscard]] BUBBLE_INLINE word load_wide(std::memory_order /*order*/) const { return native::load_wide(cell_); }

  [[nodiscard]] BUBBLE_INLINE u64 load_meta(std::memory_order /*order*/) const {
    return __atomic_load_n(&cell_.meta, __ATOMIC_SEQ_CST);
  }

  BUBBLE_INLINE bool compare_exchange(word expected, word desired, std::memory_order /*order*/) {
    return native::compare_exchange(cell_, expected, desired);
  }

  /// A release store to a cell that holds `known`, or `desired` already.
  BUBBLE_INLINE void store(word known, word desired, std::memory_order /*order*/) {
    if (wide_access.load(std::memory_order_relaxed)) [[likely]] {
      store_wide(cell_, desired);
    } else {
      native::compare_exchange(cell_, known, desired);
    }
  }

#ifdef __x86_64__
  /// Lane 0 is the low half of `meta`, which is read atomically even without `wide_access`.
  [[nodiscard]] BUBBLE_INLINE __m128 lanes() const { return _mm_castsi128_ps(load_vector(cell_)); }
#endif

 private:
  mutable word cell_;
};

/// The low 32 bits of `meta` in `Ways` adjacent words, each read atomically.
template <unsigned Ways, class Cell>
class fingerprints {
 public:
  BUBBLE_INLINE fingerprints(const Cell* cells, std::memory_order order) {
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      seen_[way] = static_cast<std::uint32_t>(cells[way].load_meta(order));
    }
  }

  /// Bit i is set if word i has this fingerprint.
  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    unsigned mask = 0;
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      mask |= static_cast<unsigned>(seen_[way] == fingerprint) << way;
    }
    return mask;
  }

 private:
  std::uint32_t seen_[Ways]{};
};

#ifdef __x86_64__
template <>
class fingerprints<4, atomic_word> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/)
      : seen_(_mm_castps_si128(_mm_movelh_ps(_mm_unpacklo_ps(cells[0].lanes(), cells[1].lanes()),
                                             _mm_unpacklo_ps(cells[2].lanes(), cells[3].lanes())))) {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    const __m128i equal = _mm_cmpeq_epi32(seen_, _mm_set1_epi32(static_cast<int>(fingerprint)));
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(equal)));
  }

 private:
  __m128i seen_;
};
#endif

}  // namespace bubble::detail::native
