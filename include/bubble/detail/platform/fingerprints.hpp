#pragma once

// Compares the slots of a bucket with a key all at once, with no branch.

#include <bubble/detail/platform/native.hpp>

namespace bubble::detail::native {

/// A copy of the `meta` of each of `Ways` adjacent words. The low half of a meta is its fingerprint. The halves may have
/// been read at different times, so a caller must read the whole word again before it relies on a match.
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

  /// Does `match` on two buckets. The bits of this one come first.
  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& second, std::uint32_t fingerprint) const {
    return match(fingerprint) | (second.match(fingerprint) << Ways);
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

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const { return to_mask(equal(fingerprint)); }

  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& second, std::uint32_t fingerprint) const {
    const __m128i both = _mm_packs_epi32(equal(fingerprint), second.equal(fingerprint));
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi16(both, _mm_setzero_si128())));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned blank() const {
    return to_mask(_mm_cmpeq_epi32(_mm_unpackhi_epi64(first_, second_), _mm_setzero_si128()));
  }

 private:
  BUBBLE_INLINE static unsigned to_mask(__m128i lanes) {
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(lanes)));
  }

  [[nodiscard]] BUBBLE_INLINE __m128i equal(std::uint32_t fingerprint) const {
    return _mm_cmpeq_epi32(_mm_unpacklo_epi64(first_, second_), _mm_set1_epi32(static_cast<int>(fingerprint)));
  }

  __m128i first_;   ///< the metas of words 0 and 1: their low halves, and then their high halves
  __m128i second_;  ///< the same for words 2 and 3
};
#endif

}  // namespace bubble::detail::native
