#pragma once

// The data of an unordered container, which has lanes and buckets beside what every map has.

#include <bubble/detail/storage/shared/map_fields.hpp>
#include <bubble/detail/storage/unordered/nominal_buckets.hpp>
#include <bubble/detail/storage/unordered/unordered_nodes.hpp>

namespace bubble::detail {

template <class Hash, class KeyEqual, class Allocator, layout L>
struct unordered_fields : map_fields<Hash, KeyEqual, Allocator, L> {
  using base = map_fields<Hash, KeyEqual, Allocator, L>;

  unordered_fields(const options& given, migration_helpers helpers, const Hash& hash, const KeyEqual& equal,
                   const Allocator& memory)
      : base(given, helpers, hash, equal, memory) {}

  unordered_fields(empty_like tag, const unordered_fields& other, const Allocator& memory)
      : base(tag, other, memory), buckets(other.buckets) {}

  void swap_entries(unordered_fields& other) noexcept {
    base::swap_entries(other);
    order.swap(other.order);
  }

  void swap_settings(unordered_fields& other) {
    base::swap_settings(other);
    buckets.swap(other.buckets);
  }

  /// The runs go first, so that the entries' destructors find the container empty.
  void destroy(memory_hooks hooks) noexcept {
    order.clear([this](run* spent) { memory().free_run(spent); });
    base::destroy(hooks);
  }

  [[nodiscard]] BUBBLE_HOT unordered_memory<Allocator> memory() const {
    return {*this->table.chain().runtime, this->allocator, &this->table.chain()};
  }

  lanes<lane_limits_for<L>> order;
  nominal_buckets buckets;
};

}  // namespace bubble::detail
