#include <algorithm>
#include <array>
#include <bit>
#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/table/tuning.hpp>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "platform/host.hpp"
#include "table/token.hpp"

namespace bubble::detail {
namespace {

// A large map that holds what was reserved stays in its first phase, at 18.2 bytes an entry. One that outgrows that
// advances at 0.92, and grows soon after. Going much further would cost more in long walks than it saves in memory.
constexpr double default_reserve_load = 0.88;
constexpr double default_grow_load = 0.93;
// A table that growth made is likely to be outgrown too, so it skips the last inserts, which cost the most.
constexpr double regrow_load = 0.90;
// A small table has a low load, since evictions cost it more than its bytes do. The least table is the exception: a
// program may have very many maps that never outgrow it.
constexpr std::size_t least_large_table = 65536;
constexpr double small_reserve_load = 0.5;
constexpr double small_grow_load = 0.75;
constexpr double highest_load = 0.999;

// The loads at which the phases end, from a d_max of 2 upward. Each is some way below the most that so many choices can
// hold, since walks grow long near that.
constexpr std::array wide_bucket_phases{0.92, 0.995};
constexpr std::array single_slot_phases{0.40, 0.85, 0.94, 0.977, 0.991, 0.9965};

void require(bool holds, const char* field, std::string_view range) {
  if (!holds) {
    throw std::invalid_argument(std::string("bubble::options::").append(field).append(" must be ").append(range));
  }
}

void require_within(std::optional<unsigned> value, const char* field, unsigned low, unsigned high) {
  if (value && (*value < low || *value > high)) {
    require(false, field, "from " + std::to_string(low) + " to " + std::to_string(high));
  }
}

void check(const options& given, layout_limits limits) {
  const double load = given.max_load_factor.value_or(highest_load);
  require(load > 0 && load <= highest_load, "max_load_factor", "above 0 and at most 0.999");
  require(given.policy >= insertion::bubble_up && given.policy <= insertion::breadth_first, "policy",
          "one of bubble::insertion's values");
  require_within(given.d, "d", 2, limits.max_choices);
  require_within(given.d_core, "d_core", 2, given.d.value_or(limits.max_choices));
  const double alpha = given.alpha.value_or(1);
  require(alpha > 0 && alpha < 2, "alpha", "above 0 and below 2");
  require_within(given.advance_step, "advance_step", 1, limits.max_choices);
  require_within(given.max_walk, "max_walk", 1, 1U << 24U);
  require_within(given.hands, "hands", 1, max_hands);
  require(std::has_single_bit(given.hands.value_or(1)), "hands", "a power of two");
  if (given.policy != insertion::bubble_up) {
    const std::string_view range = "left alone unless policy is insertion::bubble_up";
    require(!given.d_core, "d_core", range);
    require(!given.alpha, "alpha", range);
    require(given.advance_step == 1, "advance_step", range);
  }
}

std::size_t entries_at(std::size_t slots, double load) {
  return static_cast<std::size_t>(static_cast<double>(slots) * load);
}

}  // namespace

tuning::tuning(const options& given, layout_limits layout)
    : limits(layout),
      policy(given.policy),
      advance_step(given.advance_step),
      look_ahead(given.look_ahead && given.policy == insertion::bubble_up),
      sinking(given.sinking),
      growable(given.growable),
      seed_given(given.seed.has_value()),
      chooses_loads(has_homes() && growable && !given.max_load_factor),
      reserve_load(given.max_load_factor.value_or(default_reserve_load)),
      grow_load(given.max_load_factor.value_or(default_grow_load)),
      alpha(given.alpha),
      max_walk(given.max_walk),
      hands(given.hands) {
  check(given, limits);
  const bool single = limits.ways == 1;
  const double log_slack = -std::log(1 - grow_load);  // the papers' ln(1/epsilon)
  const auto choices = [&](double wanted, unsigned least) {
    return given.d.value_or(std::clamp(static_cast<unsigned>(std::ceil(wanted)), least, limits.max_choices));
  };
  switch (policy) {
    case insertion::bubble_up:
      d_core = given.d_core.value_or(std::min(single ? 3U : 2U, given.d.value_or(limits.max_choices)));
      last_d = choices(alpha ? log_slack + *alpha : limits.max_choices, d_core);
      first_d = d_core + ((last_d - d_core) % advance_step);
      break;
    case insertion::basic_bubble_up:
      d_core = 2;
      first_d = last_d = choices((3 * log_slack) + 1, 2);
      break;
    case insertion::random_walk:
    case insertion::breadth_first:
      first_d = last_d = d_core = choices(single ? log_slack + 1 : log_slack / 2.7, 2);
      break;
  }
}

// A key's choices differ only in the top 32 bits of their products, which can tell no more buckets apart than this.
std::size_t tuning::max_slots() const { return std::size_t{limits.ways} << 32U; }

std::size_t tuning::max_entries() const { return entries_at(max_slots(), reserve_load); }

bool tuning::is_small(std::size_t slots) const {
  return chooses_loads && slots > limits.min_slots && slots < least_large_table;
}

std::size_t tuning::capacity_of(std::size_t slots) const {
  return entries_at(slots, is_small(slots) ? small_grow_load : grow_load);
}

std::size_t tuning::slots_after(std::size_t slots) const { return std::min(2 * slots, max_slots()); }

std::size_t tuning::grown_capacity_of(std::size_t slots) const {
  return chooses_loads && slots >= least_large_table ? entries_at(slots, regrow_load) : capacity_of(slots);
}

std::size_t tuning::slots_for(std::size_t entries) const {
  if (entries > max_entries()) {
    throw std::length_error("bubble: " + std::to_string(entries) + " entries exceed max_size(), which is " +
                            std::to_string(max_entries()));
  }
  const auto slots_at = [&](double load) {
    const auto buckets = static_cast<std::size_t>(std::ceil(static_cast<double>(entries) / load / limits.ways));
    return std::max<std::size_t>(buckets * limits.ways, limits.min_slots);
  };
  std::size_t slots = slots_at(reserve_load);
  if (is_small(slots)) {
    slots = std::min(slots_at(small_reserve_load), least_large_table);
  }
  return capacity_of(slots) < entries ? slots + limits.ways : slots;  // rounding may have left it one short
}

// A table has enough hands that walkers seldom meet, and few enough that they stay in the cache and cost under 0.1 byte
// an entry.
std::size_t tuning::hands_for(std::size_t slots) const {
  const std::size_t least = slots < 256 ? 8 : slots < 512 ? 16 : 32;
  return hands.value_or(std::clamp<std::size_t>(std::bit_floor(slots / 512), least, 1024));
}

std::size_t tuning::phase_end(unsigned d_max, std::size_t slots) const {
  if (d_max < last_d) {
    if (alpha) {
      return entries_at(slots, 1 - std::exp(*alpha - d_max));
    }
    const auto phases = limits.ways == 1 ? std::span<const double>(single_slot_phases) : wide_bucket_phases;
    if (d_max - 2 < phases.size()) {
      return entries_at(slots, phases[d_max - 2]);
    }
  }
  return std::numeric_limits<std::size_t>::max();
}

unsigned tuning::walk_limit(std::size_t slots) const {
  // Walks average about 4 / (1 - load) swaps at the end of a fill.
  const auto long_walk = std::max<std::size_t>(8192, static_cast<std::size_t>(128 / (1 - grow_load)));
  return max_walk.value_or(static_cast<unsigned>(std::min(4 * slots, long_walk)));
}

void reject(const char* message) { throw std::invalid_argument(message); }

void reject_out_of_range(const char* message) { throw std::out_of_range(message); }

u64 make_seed(std::optional<std::uint64_t> given) { return mix(given ? *given : host::random_word(), mix_factor); }

}  // namespace bubble::detail
