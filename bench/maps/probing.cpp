// The limit for a concurrent map of words: linear probing at load 0.5 in huge pages, with one CAS an insert. It cannot
// erase or grow, reclaims nothing, and gives up one key, to mean an empty slot.
#include <bubble/detail/memory/blocks.hpp>
#include <bubble/detail/platform/native.hpp>

#include "harness/adapter.hpp"

namespace bench {
namespace {

using bubble::detail::u128;
using bubble::detail::word;
using bubble::detail::native::atomic_word;

template <std::same_as<std::uint64_t> Key, std::same_as<std::uint64_t> Value>
class probing_map {
 public:
  explicit probing_map(const map_settings& settings)
      : homes_(2 * settings.capacity), slots_(static_cast<atomic_word*>(bubble::detail::allocate_block(bytes()))) {
    if (!bubble::detail::is_zeroed_block(bytes())) {
      std::uninitialized_value_construct_n(slots_, homes_ + overrun);
    }
  }
  probing_map(const probing_map&) = delete;
  probing_map& operator=(const probing_map&) = delete;
  ~probing_map() { bubble::detail::free_block(slots_, bytes()); }

  BENCH_INLINE std::uint64_t find(Key key) const {
    for (const atomic_word* cell = home(key);; ++cell) {
      const std::uint64_t seen = cell->load_meta(std::memory_order_acquire);
      if (seen == ~key) {
        return cell->peek_payload();
      }
      if (seen == 0) {
        return absent;
      }
    }
  }

  BENCH_INLINE bool insert(Key key, Value value) {
    for (atomic_word* cell = home(key);; ++cell) {
      if (cell->load_meta(std::memory_order_acquire) == 0 &&
          cell->compare_exchange(word{}, {~key, value}, std::memory_order_acq_rel)) {
        return true;
      }
      if (cell->load_meta(std::memory_order_acquire) == ~key) {
        return false;
      }
    }
  }

 private:
  /// Room for a run to pass the last home, so that nothing wraps around.
  static constexpr std::size_t overrun = 1024;

  [[nodiscard]] std::size_t bytes() const { return (homes_ + overrun) * sizeof(atomic_word); }
  BENCH_INLINE atomic_word* home(Key key) const {
    return slots_ + static_cast<std::size_t>((u128{peer_hash{}(key)} * homes_) >> 64U);
  }

  std::size_t homes_;
  atomic_word* slots_;
};

const bool enrolled = enrol("probing", make<probing_map, shape::integer>);

}  // namespace
}  // namespace bench
