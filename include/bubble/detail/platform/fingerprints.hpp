#pragma once

// Matching within a bucket, with no branch.

#include <bubble/detail/platform/native.hpp>

namespace bubble::detail::native {

/// The `meta`s of `Ways` adjacent words, whose halves may have been read at different times. The low one is the
/// fingerprint. A `Rough` view is quicker, but only for processors with wide access. Of a matching word's bits in a
/// mask it may set just one, and it may set one for another word by chance.
template <unsigned Ways, class Cell, bool Rough>
class fingerprints {
 public:
  BUBBLE_INLINE fingerprints(const Cell* cells, std::memory_order order) {
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      const u64 meta = cells[way].load_meta(order);
      seen_[way] = static_cast<std::uint32_t>(meta);
      blank_ |= static_cast<unsigned>(meta >> 32U == 0) << way;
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

  /// As `match`, but with four bits to a word.
  [[nodiscard]] BUBBLE_INLINE unsigned match_spread(u64 key) const {
    const auto fingerprint = static_cast<std::uint32_t>(key);
    unsigned mask = 0;
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      mask |= (seen_[way] == fingerprint ? 15U : 0U) << (4 * way);
    }
    return mask;
  }

  /// As `match` over this bucket and then `high`, but with two bits to a word.
  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, u64 key) const {
    const auto fingerprint = static_cast<std::uint32_t>(key);
    unsigned mask = 0;
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      mask |= (seen_[way] == fingerprint ? 3U : 0U) << (2 * way);
      mask |= (high.seen_[way] == fingerprint ? 3U : 0U) << (2 * (Ways + way));
    }
    return mask;
  }

  /// Bit i is set if the high half of word i is zero.
  [[nodiscard]] BUBBLE_INLINE unsigned blank() const { return blank_; }

 private:
  std::uint32_t seen_[Ways]{};
  unsigned blank_ = 0;
};

#ifdef __x86_64__
/// GCC keeps a `const` one in memory.
template <>
class fingerprints<4, atomic_word, false> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/)
      : first_(cells[0].meta_halves_with(cells[1])), second_(cells[2].meta_halves_with(cells[3])) {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(equal(fingerprint))));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, u64 key) const {
    const auto fingerprint = static_cast<std::uint32_t>(key);
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi32(equal(fingerprint), high.equal(fingerprint))));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned blank() const {
    const __m128i zeros = _mm_cmpeq_epi32(_mm_unpackhi_epi64(first_, second_), _mm_setzero_si128());
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(zeros)));
  }

 private:
  [[nodiscard]] BUBBLE_INLINE __m128i equal(std::uint32_t fingerprint) const {
    return _mm_cmpeq_epi32(_mm_unpacklo_epi64(first_, second_), _mm_set1_epi32(static_cast<int>(fingerprint)));
  }

  __m128i first_;
  __m128i second_;
};

/// For vpshufb: the upper and then the lower half of lane 0, four times.
BUBBLE_LOCAL inline constexpr __m128i swap_halves{0x0100030201000302, 0x0100030201000302};

/// Half of each fingerprint, in two instructions: a load from byte 2 of a word takes the upper half of its fingerprint,
/// and the lower half of the next word's.
template <>
class fingerprints<4, atomic_word, true> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/) {
    const auto from = [](const atomic_word& cell) BUBBLE_INLINE_LAMBDA {
      return reinterpret_cast<const __m128i_u*>(reinterpret_cast<const char*>(&cell) + 2);
    };
    asm volatile("vmovups {%1, %0|%0, %1}\n vshufps {$0xcc, %2, %0, %0|%0, %0, %2, 0xcc}"
                 : "=x"(halves_)
                 : "m"(*from(cells[0])), "m"(*from(cells[2]))
                 : "memory");
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_spread(u64 key) const {
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_cmpeq_epi16(halves_, wanted(key)))) & 0x4141U;
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, u64 key) const {
    const __m128i all = wanted(key);
    const __m128i equal = _mm_packs_epi16(_mm_cmpeq_epi16(halves_, all), _mm_cmpeq_epi16(high.halves_, all));
    return static_cast<unsigned>(_mm_movemask_epi8(equal)) & 0x9999U;
  }

 private:
  /// Volatile, lest it run before the test for AVX.
  BUBBLE_INLINE static __m128i wanted(u64 key) {
    __m128i all;
    asm volatile("vmovd {%k1, %0|%0, %k1}\n vpshufb {%2, %0, %0|%0, %0, %2}" : "=&x"(all) : "r"(key), "m"(swap_halves));
    return all;
  }

  __m128i halves_;  ///< of the 16-bit lanes, 0, 3, 4 and 7
};
#endif

}  // namespace bubble::detail::native
