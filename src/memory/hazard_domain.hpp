#pragma once

// A hazard domain owns the words that hazard pointers refer to, and searches them. The library is built with one of the
// two in domains/, which BUBBLE_HAZARDS chooses. The headers do not know which.

#include <span>

#include "memory/records.hpp"

namespace bubble::detail {

/// The calls are virtual so that a map keeps its own domain, even in the code of a copy of the library that has the
/// other.
class hazard_domain {
 public:
  struct findings {
    std::size_t unguarded;  ///< how many objects no hazard pointer names
    std::size_t cost;       ///< about how many hazard pointers a search reads
  };

  /// Binds each hazard pointer to a free word for good. It may use the word at the same index of `own_words`. Throws
  /// std::bad_alloc.
  virtual void provide(std::span<hazard_pointer> hazards, std::span<hazard_word> own_words) = 0;

  /// Moves the objects that no hazard pointer names to the front. `scratch` is memory for the search's own use, of at
  /// least `least_scratch` bytes. The search is quickest with `scratch_per_hazard` bytes for each hazard pointer that
  /// it reads.
  virtual findings search(hazard_records& records, std::span<u64> objects, std::span<std::byte> scratch) noexcept = 0;

  static constexpr std::size_t least_scratch = 4096;
  static constexpr std::size_t scratch_per_hazard = 16;

 protected:
  ~hazard_domain() = default;
};

/// Builds the domain of this copy of the library, which is never destroyed. It is called only once.
hazard_domain& make_hazard_domain();

}  // namespace bubble::detail
