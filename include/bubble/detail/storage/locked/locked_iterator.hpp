#pragma once

// The iterators and ranges of concurrent_hash_map, which take no lock and no hazard.

#include <bubble/detail/storage/locked/locations.hpp>
#include <bubble/detail/storage/locked/locked_nodes.hpp>
#include <bubble/detail/storage/node/collision_list.hpp>
#include <iterator>

namespace bubble::detail {

/// `Value` is the pair, or a const one.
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

  /// The first entry in the places from `first` up to `last`; or `node`, which must be at `first`.
  locked_iterator(table* t, std::size_t first, std::size_t last, u64 node = 0)
      : table_(t), location_(first), last_(last) {
    for (settle(); node != 0 && node_ != node;) {
      ++*this;
    }
  }

  template <class Other>
    requires(std::is_const_v<Value> && std::same_as<Other, std::remove_const_t<Value>>)
  locked_iterator(const locked_iterator<Other>& other)
      : table_(other.table_),
        location_(other.location_),
        last_(other.last_),
        index_(other.index_),
        node_(other.node_) {}

  BUBBLE_HOT reference operator*() const { return reinterpret_cast<entry*>(node_)->pair; }
  BUBBLE_HOT pointer operator->() const { return std::addressof(**this); }

  BUBBLE_HOT locked_iterator& operator++() {
    ++index_;
    settle();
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

  /// Goes on to the first node from here.
  BUBBLE_HOT void settle() {
    constexpr std::size_t ahead = 24;
    for (; location_ != last_; ++location_, index_ = 0) {
      node_ = payload_at(*table_, location_);
      if (!BUBBLE_SURELY(!is_list(node_))) {
        for (const std::span members = members_of(node_); index_ < members.size(); ++index_) {
          if (node_ = members[index_]; node_ != 0) {
            return;
          }
        }
      } else if (index_ == 0 && node_ != 0) {
        if (location_ + ahead < table_->slot_count) {
          __builtin_prefetch(
              reinterpret_cast<const char*>(payload_at(*table_, location_ + ahead) + sizeof(entry_lock)));
        }
        return;
      }
    }
    node_ = 0;
  }

  table* table_ = nullptr;
  std::size_t location_ = 0;
  std::size_t last_ = 0;
  std::size_t index_ = 0;  ///< in a collision list
  u64 node_ = 0;           ///< 0 at the end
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

  locked_range(table* t, size_type grain)
      : table_(t), last_(location_count(t)), grain_(std::max<size_type>(grain, 1)) {}

  /// Takes the second half of `other`.
  locked_range(locked_range& other, split_tag auto /*tag*/) : locked_range(other) {
    other.last_ = first_ = first_ + ((last_ - first_) / 2);
  }

  [[nodiscard]] bool empty() const { return begin() == end(); }
  [[nodiscard]] bool is_divisible() const { return last_ - first_ > grain_; }
  [[nodiscard]] size_type grainsize() const { return grain_; }
  [[nodiscard]] iterator begin() const { return {table_, first_, last_}; }
  [[nodiscard]] iterator end() const { return {}; }

 private:
  table* table_;
  size_type first_ = 0;
  size_type last_;
  size_type grain_;
};

}  // namespace bubble::detail
