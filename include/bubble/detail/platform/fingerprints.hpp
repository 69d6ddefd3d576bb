#pragma once

// Matching within a bucket, with no branch.

#include <bubble/detail/platform/native.hpp>

namespace bubble::detail::native {

/// The low 32 bits of `meta` in `Ways` adjacent words.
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

 private:
  std::uint32_t seen_[Ways]{};
};

#ifdef __x86_64__
template <>
class fingerprints<4, atomic_word> {
 public:
  BUBBLE_INLINE fingerprints(const atomic_word* cells, std::memory_order /*order*/)
      : seen_(_mm_unpacklo_epi64(cells[0].low_halves_with(cells[1]), cells[2].low_halves_with(cells[3]))) {}

  [[nodiscard]] BUBBLE_INLINE unsigned match(std::uint32_t fingerprint) const {
    return static_cast<unsigned>(_mm_movemask_ps(_mm_castsi128_ps(equal(fingerprint))));
  }

  [[nodiscard]] BUBBLE_INLINE unsigned match_with(const fingerprints& high, std::uint32_t fingerprint) const {
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi32(equal(fingerprint), high.equal(fingerprint))));
  }

 private:
  [[nodiscard]] BUBBLE_INLINE __m128i equal(std::uint32_t fingerprint) const {
    return _mm_cmpeq_epi32(seen_, _mm_set1_epi32(static_cast<int>(fingerprint)));
  }

  __m128i seen_;
};
#endif

}  // namespace bubble::detail::native
