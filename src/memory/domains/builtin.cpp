// This is the built-in hazard domain. Its words lie in bubble's own records. A search reads only the records of running
// threads and live handles, and in those only the hazard pointers that have ever been used.

#include <algorithm>
#include <bit>
#include <memory>

#include "memory/hazard_domain.hpp"

namespace bubble::detail {
namespace {

/// Gathers the values of hazard pointers in a hash set, and strikes the objects that they name from a list. If the set
/// fills up, it does so in several rounds.
class hazard_sieve {
 public:
  hazard_sieve(std::span<u64> objects, std::span<std::byte> scratch)
      : unguarded_(objects),
        entries_(reinterpret_cast<const void**>(scratch.data()), std::bit_floor(scratch.size() / sizeof(void*))),
        shift_(64 - std::countr_zero(entries_.size())) {}

  void add(const void* hazard) {
    if (count_ == 0) {
      std::ranges::uninitialized_fill(entries_, nullptr);
    }
    entry_for(hazard) = hazard;
    if (++count_ == entries_.size() / 2) {
      strike();
    }
  }

  /// Moves the objects that are in the set behind the others, and empties the set. Returns how many objects are left.
  std::size_t strike() {
    if (std::exchange(count_, 0) != 0) {
      const auto guarded = std::partition(unguarded_.begin(), unguarded_.end(),
                                          [&](u64 object) { return entry_for(hazard_for(object)) == nullptr; });
      unguarded_ = {unguarded_.begin(), guarded};
    }
    return unguarded_.size();
  }

 private:
  /// Returns the entry that has the address, or else the free entry where it belongs.
  const void*& entry_for(const void* address) {
    std::size_t at = (reinterpret_cast<u64>(address) * 0x9e3779b97f4a7c15) >> shift_;
    while (entries_[at] != nullptr && entries_[at] != address) {
      at = (at + 1) & (entries_.size() - 1);
    }
    return entries_[at];
  }

  std::span<u64> unguarded_;
  std::span<const void*> entries_;
  int shift_;
  std::size_t count_ = 0;
};

class builtin_domain final : public hazard_domain {
 public:
  void provide(std::span<hazard_pointer> hazards, std::span<hazard_word> own_words) override {
    std::ranges::transform(own_words, hazards.begin(), [](hazard_word& word) { return hazard_pointer(word); });
  }

  findings search(hazard_records& records, std::span<u64> objects, std::span<std::byte> scratch) noexcept override {
    // A record costs extra, since its first hazard pointers are likely to be in another core's cache.
    constexpr std::size_t cost_of_record = 16;
    hazard_sieve sieve(objects, scratch);
    std::size_t cost = 0;
    const auto read = [&](const auto& record) {
      const std::span hazards = record.ever_used();
      cost += cost_of_record + hazards.size();
      for (const hazard_pointer hazard : hazards) {
        if (const void* const named = hazard.get()) {
          sieve.add(named);
        }
      }
    };
    records.threads.for_each(read);
    records.handles.for_each(read);
    return {sieve.strike(), cost};
  }
};

}  // namespace

hazard_domain& make_hazard_domain() {
  static constinit builtin_domain domain;
  return domain;
}

}  // namespace bubble::detail
