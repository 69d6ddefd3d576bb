#pragma once

// The iterators and ranges of concurrent_hash_map. They are for a table at rest, so they take no lock and no guard. An
// iteration goes once round the table, from its first location: see table/locations.hpp.

#include <bubble/detail/storage/locked/locked_nodes.hpp>
#include <bubble/detail/storage/node/collision_list.hpp>
#include <bubble/detail/table/locations.hpp>
#include <iterator>

namespace bubble::detail {

/// `Value` is the map's pair, or a const one.
template <class Value>
class locked_iterator {
  using entry = locked_entry<std::remove_const_t<Value>>;

 public:
  using iterator_category = std::forward_iterator_tag;
  using value_type = Value;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using pointer = Value*;
  using reference = Value&;

  locked_iterator() = default;

  /// Points to the first entry in `count` locations from `first`. Those may go round the end of the table.
  BUBBLE_HOT locked_iterator(table& t, std::size_t first, std::size_t count)
      : table_(&t),
        location_(first % location_count(t)),
        end_(std::min(location_ + count, location_count(t))),
        end_after_wrap_(location_ + count - end_) {
    skip_to_node();
  }

  /// Points to a node that is at `location`, and goes on from there as an iterator from begin() would.
  static locked_iterator at_node(table& t, std::size_t location, u64 node) {
    const std::size_t passed = (location + location_count(t) - first_location(t)) % location_count(t);
    locked_iterator found(t, location, location_count(t) - passed);
    while (found.node_ != node) {
      ++found;
    }
    return found;
  }

  template <class Other>
    requires(std::is_const_v<Value> && std::same_as<Other, std::remove_const_t<Value>>)
  locked_iterator(const locked_iterator<Other>& other)
      : table_(other.table_),
        location_(other.location_),
        end_(other.end_),
        end_after_wrap_(other.end_after_wrap_),
        index_(other.index_),
        node_(other.node_) {}

  BUBBLE_HOT reference operator*() const { return reinterpret_cast<entry*>(node_)->pair; }
  BUBBLE_HOT pointer operator->() const { return std::addressof(**this); }

  BUBBLE_HOT locked_iterator& operator++() {
    ++index_;
    skip_to_node();
    return *this;
  }
  locked_iterator operator++(int) {
    const locked_iterator before = *this;
    ++*this;
    return before;
  }

  friend bool operator==(const locked_iterator& left, const locked_iterator& right) {
    return left.node_ == right.node_;
  }

 private:
  template <class>
  friend class locked_iterator;

  /// Goes to the first node at or after the present location and index.
  BUBBLE_HOT void skip_to_node() {
    for (;; ++location_, index_ = 0) {
      if (!BUBBLE_SURELY(location_ != end_)) {
        location_ = 0;
        end_ = std::exchange(end_after_wrap_, 0);
        if (end_ == 0) {
          node_ = 0;
          return;
        }
      }
      if (find_node_here()) {
        return;
      }
    }
  }

  BUBBLE_HOT bool find_node_here() {
    node_ = payload_at(*table_, location_);
    if (!BUBBLE_SURELY(!is_list(node_))) {
      for (const std::span members = members_of(node_); index_ < members.size(); ++index_) {
        if (node_ = members[index_]; node_ != 0) {
          return true;
        }
      }
      return false;
    }
    if (index_ != 0 || node_ == 0) {
      return false;
    }
    if (constexpr std::size_t ahead = 24; location_ + ahead < table_->slot_count) {
      BUBBLE_PREFETCH(reinterpret_cast<const char*>(payload_at(*table_, location_ + ahead) + sizeof(entry_lock)));
    }
    return true;
  }

  table* table_ = nullptr;
  std::size_t location_ = 0;
  std::size_t end_ = 0;             ///< where the present run of locations ends
  std::size_t end_after_wrap_ = 0;  ///< where the run from location 0 that follows it ends
  std::size_t index_ = 0;           ///< within a collision list
  u64 node_ = 0;                    ///< 0 at the end
};

/// Meets oneTBB's ContainerRange requirement.
template <class Value>
class locked_range {
 public:
  using iterator = locked_iterator<Value>;
  using value_type = Value;
  using reference = Value&;
  using const_reference = const Value&;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;

  /// The whole of a table, which may be null.
  locked_range(table* t, size_type grain)
      : table_(t),
        first_(t == nullptr ? 0 : first_location(*t)),
        count_(t == nullptr ? 0 : location_count(*t)),
        grain_(std::max<size_type>(grain, 1)) {}

  /// Takes the second half of `other`.
  locked_range(locked_range& other, split_tag auto /*tag*/) : locked_range(other) {
    other.count_ /= 2;
    first_ += other.count_;
    count_ -= other.count_;
  }

  [[nodiscard]] bool empty() const { return begin() == end(); }
  [[nodiscard]] bool is_divisible() const { return count_ > grain_; }
  [[nodiscard]] size_type grainsize() const { return grain_; }
  [[nodiscard]] BUBBLE_HOT iterator begin() const {
    return table_ == nullptr ? end() : iterator(*table_, first_, count_);
  }
  [[nodiscard]] iterator end() const { return {}; }

 private:
  table* table_;
  size_type first_;
  size_type count_;
  size_type grain_;
};

}  // namespace bubble::detail
