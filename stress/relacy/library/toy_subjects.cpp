// The word table on layouts small enough to search: four slots, in chunks of two.

#include "locked_subject.hpp"
#include "subject_of.hpp"
#include "table/key_scan.hpp"
#include "table/single_key_calls.hpp"
#include "table/whole_table_calls.hpp"
#include "unordered_subject.hpp"

namespace check {
namespace {

/// A slot keeps the whole key word. See `toy_key`.
template <unsigned Ways>
struct toy_layout {
  static constexpr unsigned key_bits = 56;
  static constexpr detail::layout_limits limits{.ways = Ways, .max_choices = toy_choices, .min_slots = 4};

  static std::size_t bucket_of(u64 key, unsigned choice, detail::table_geometry size) {
    return ((key >> (toy_positions_shift + (4 * choice))) & 15U) % size.buckets;
  }

  static u64 key_of(u64 bits, unsigned /*choice*/, std::size_t /*bucket*/, detail::table_geometry /*size*/) {
    return bits & ((u64{1} << key_bits) - 1);
  }
};

}  // namespace
}  // namespace check

template <unsigned Ways>
constexpr bubble::detail::pacing bubble::detail::pacing_for<check::toy_layout<Ways>>{.chunk_slots = 2,
                                                                                     .helpers_before_second_sweep = 0,
                                                                                     .lookup_help_period = 1,
                                                                                     .stash_retry_period = 1,
                                                                                     .scan_batch_slots = 2,
                                                                                     .most_failed_passes = 1};

template <unsigned Ways>
constexpr bubble::detail::lane_limits bubble::detail::lane_limits_for<check::toy_layout<Ways>>{.run_length = 2,
                                                                                               .lanes = 2};

namespace check {

std::unique_ptr<subject> make_toy_subject(const scenario& plan) {
  switch (plan.map) {
    case map_kind::two_way:
      return std::make_unique<subject_of<u64, u64, toy_layout<2>>>(plan);
    case map_kind::nodes:
      return std::make_unique<subject_of<pinned_key, boxed, toy_layout<1>>>(plan);
    case map_kind::pooled_nodes:
      return std::make_unique<subject_of<node_key, boxed, toy_layout<1>, std::allocator<u64>>>(plan);
    case map_kind::scalar_nodes:
      return std::make_unique<subject_of<node_key, u64, toy_layout<1>>>(plan);
    case map_kind::locked:
      return std::make_unique<locked_subject<pinned_key, node_compare, toy_layout<1>, allocator<u64>>>(plan);
    case map_kind::locked_words:
      return std::make_unique<locked_subject<u64, bubble::hash_compare<u64>, toy_layout<1>, std::allocator<u64>>>(plan);
    case map_kind::unordered:
      return std::make_unique<unordered_subject<toy_layout<1>, allocator<u64>>>(plan);
    case map_kind::pooled_unordered:
      return std::make_unique<unordered_subject<toy_layout<1>, std::allocator<u64>>>(plan);
    default:
      return std::make_unique<subject_of<u64, u64, toy_layout<1>>>(plan);
  }
}

}  // namespace check
