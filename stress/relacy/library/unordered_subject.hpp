#pragma once

// A subject over the storage of the unordered containers. Its scenarios erase nothing beside other calls.

#include <bubble/detail/storage/unordered/unordered_iterator.hpp>
#include <bubble/detail/storage/unordered/unordered_storage.hpp>

#include "table_subject.hpp"

namespace check {

template <detail::layout L, class Allocator, class Pair = std::pair<const node_key, boxed>>
class unordered_subject final
    : public table_subject<node_key,
                           detail::unordered_storage_for<node_key, Pair, node_hash, std::equal_to<>, Allocator, L>> {
  using base = typename unordered_subject::table_subject;
  using base::checked, base::view;
  using iterator = detail::unordered_iterator<Pair>;

 public:
  explicit unordered_subject(const scenario& plan) : base(plan) {}

  observation apply(call what, u64 value) override {
    const node_key key = this->key_at(what.argument);
    detail::insert_outcome outcome{};
    if (what.what == verb::insert) {
      outcome = view().insert(key, [](Pair& /*lost*/) {}, key, value);
    } else if (what.what == verb::emplace) {
      outcome = view().emplace(key, value);
    } else if (outcome.node = view().find(key); outcome.node == nullptr) {
      return {what.argument};
    }
    const iterator found(outcome.node);
    const observation seen{what.argument, !outcome.inserted, checked(found->second)};
    if (what.what == verb::erase) {
      view().extract(found.node());
      view().destroy(found.node());
    } else if (what.what == verb::hold) {
      std::for_each(found, iterator(), [](const Pair& later) { checked(later.second); });
    }
    return seen;
  }

  /// `iterate` reads two parts of a range, if it can be split.
  std::vector<observation> scan(verb how) override {
    std::vector<observation> seen;
    const auto read = [&](const detail::unordered_range<Pair>& part) {
      for (const Pair& each : part) {
        seen.push_back(this->observation_of(each.first, each.second));
      }
    };
    detail::unordered_range<Pair> all = range();
    if (how == verb::iterate && all.is_divisible()) {
      read({all, std::true_type()});
    }
    read(all);
    return seen;
  }

  [[nodiscard]] std::size_t size() const override {
    const std::size_t counted = this->map_->order.size();
    sim::require(std::cmp_greater_equal(std::distance(begin(), iterator()), counted),
                 "size() counted an entry that an iteration then missed");
    return counted;
  }

  [[nodiscard]] iterator begin() const { return iterator(this->map_->order.first_node()); }
  [[nodiscard]] detail::unordered_range<Pair> range() const { return *this; }

 private:
  void erase_nothing() override { sim::fail("this storage has no erase_if"); }
  void release(unsigned /*key*/) override {}
};

}  // namespace check
