#pragma once

// Compares the slots of a bucket with a key all at once, with no branch.

#include <bit>
#include <bubble/detail/platform/native.hpp>
#include <type_traits>

namespace bubble::detail::native {

/// A copy of the `meta` of each of `Ways` adjacent words. The low half of a meta is its fingerprint. The halves may
/// have been read at different times, so a caller must read the whole word again before it relies on a match.
template <unsigned Ways, class Cell>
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

  /// Bit i of the result is set if word i has this fingerprint.
  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    unsigned mask = 0;
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      mask |= static_cast<unsigned>(seen_[way] == fingerprint) << way;
    }
    return mask;
  }

  /// Bit i of the result is set if the high half of meta i is zero, as it is in an empty slot.
  [[nodiscard]] BUBBLE_INLINE unsigned blank() const { return blank_; }

 private:
  std::uint32_t seen_[Ways]{};
  unsigned blank_ = 0;
};

#ifdef __x86_64__
/// The same with SSE2. GCC keeps such an object in memory if it is declared `const`, so callers do not do that.
template <>
class fingerprints<4, atomic_word> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/)
      : first_(cells[0].meta_halves_with(cells[1])), second_(cells[2].meta_halves_with(cells[3])) {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    return to_mask(_mm_cmpeq_epi32(_mm_unpacklo_epi64(first_, second_), _mm_set1_epi32(static_cast<int>(fingerprint))));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned blank() const {
    return to_mask(_mm_cmpeq_epi32(_mm_unpackhi_epi64(first_, second_), _mm_setzero_si128()));
  }

 private:
  BUBBLE_INLINE static unsigned to_mask(__m128i lanes) {
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(lanes)));
  }

  __m128i first_;   ///< the metas of words 0 and 1: their low halves, and then their high halves
  __m128i second_;  ///< the same for words 2 and 3
};
#endif

/// The bit that stands for word `index` in the result of `match_two_buckets`. Each word has two bits to itself, and
/// uses whichever of them the x86-64 code below happens to produce.
BUBBLE_INLINE constexpr unsigned match_bit(unsigned index) { return (3U << (2 * index)) & 0x9999U; }

/// Sets the `match_bit` of each word that has the fingerprint, counting the words of `low` first. It may also set that
/// of another word by chance. So an empty mask proves that no word matches, but a set bit is only a hint.
template <unsigned Ways, class Cell>
BUBBLE_INLINE unsigned match_two_buckets(const Cell* low, const Cell* high, std::uint32_t fingerprint,
                                         std::memory_order order) {
#ifdef __x86_64__
  if constexpr (Ways == 4 && std::is_same_v<Cell, atomic_word>) {
    // Comparing half of each fingerprint takes half the loads. Sixteen bytes from byte 2 of a word begin with the upper
    // half of its fingerprint, and end with the lower half of the next word's.
    const __m128i wanted = _mm_set1_epi32(static_cast<int>(std::rotl(fingerprint, 16)));
    const auto compare = [wanted](const Cell* bucket) BUBBLE_INLINE_LAMBDA {
      const __m128 ends =
          _mm_shuffle_ps(load_unaligned<2>(bucket), load_unaligned<34>(bucket), _MM_SHUFFLE(3, 0, 3, 0));
      return _mm_cmpeq_epi16(_mm_castps_si128(ends), wanted);
    };
    const __m128i in_high = compare(high);
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi16(compare(low), in_high))) & 0x9999U;
  }
#endif
  const unsigned in_high = fingerprints<Ways, Cell>(high, order).match(fingerprint);
  const unsigned matches = fingerprints<Ways, Cell>(low, order).match(fingerprint) | (in_high << Ways);
  unsigned mask = 0;
#pragma GCC unroll 8
  for (unsigned index = 0; index < 2 * Ways; ++index) {
    mask |= ((matches >> index) & 1U) * match_bit(index);
  }
  return mask;
}

}  // namespace bubble::detail::native
