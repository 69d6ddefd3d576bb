#pragma once

// Matching within a bucket, with no branch.

#include <bubble/detail/platform/native.hpp>

namespace bubble::detail::native {

/// The `meta`s of `Ways` adjacent words, whose halves may have been read at different times. The low one is the
/// fingerprint.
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
  [[nodiscard]] BUBBLE_INLINE unsigned match_spread(std::uint32_t fingerprint) const {
    unsigned mask = 0;
#pragma GCC unroll 4
    for (unsigned way = 0; way < Ways; ++way) {
      mask |= (seen_[way] == fingerprint ? 15U : 0U) << (4 * way);
    }
    return mask;
  }

  /// As `match` over this bucket and then `high`, but with two bits to a word.
  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, std::uint32_t fingerprint) const {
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
class fingerprints<4, atomic_word> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/)
      : first_(cells[0].meta_halves_with(cells[1])), second_(cells[2].meta_halves_with(cells[3])) {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(equal(fingerprint))));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_spread(std::uint32_t fingerprint) const {
    return static_cast<unsigned>(_mm_movemask_epi8(equal(fingerprint)));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, std::uint32_t fingerprint) const {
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
#endif

}  // namespace bubble::detail::native
