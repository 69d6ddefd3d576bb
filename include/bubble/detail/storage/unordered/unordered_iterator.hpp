#pragma once

// The iterators and ranges of the unordered containers. Both are safe beside inserts: see runs.hpp.

#include <bubble/detail/storage/shared/concepts.hpp>
#include <bubble/detail/storage/unordered/unordered_nodes.hpp>
#include <iterator>

namespace bubble::detail {

/// `Entry` is const in a const_iterator. As in TBB, so is `value_type`.
template <class Entry>
class unordered_iterator {
 public:
  using iterator_category = std::forward_iterator_tag;
  using value_type = Entry;
  using difference_type = std::ptrdiff_t;
  using pointer = Entry*;
  using reference = Entry&;

  unordered_iterator() = default;
  BUBBLE_HOT explicit unordered_iterator(linked_node* at) : node_(at) {}

  template <class Other>
    requires(std::same_as<const Other, Entry> && !std::same_as<Other, Entry>)
  BUBBLE_HOT unordered_iterator(unordered_iterator<Other> other) : node_(other.node()) {}

  BUBBLE_HOT reference operator*() const { return entry_of<Entry>(node_); }
  BUBBLE_HOT pointer operator->() const { return std::addressof(**this); }

  BUBBLE_HOT unordered_iterator& operator++() {
    node_ = node_after(*node_);
    return *this;
  }
  BUBBLE_HOT unordered_iterator operator++(int) {
    const unordered_iterator before = *this;
    ++*this;
    return before;
  }

  friend bool operator==(unordered_iterator left, unordered_iterator right) { return left.node_ == right.node_; }

  /// Null at the end.
  [[nodiscard]] BUBBLE_HOT linked_node* node() const { return node_; }

 private:
  linked_node* node_ = nullptr;
};

/// Returns the middle of a linked sequence, which is `first` itself if it has fewer than two items.
template <class Item, std::invocable<Item&> Next>
Item* middle_of(Item* first, const Item* last, Next next) {
  Item* middle = first;
  for (bool odd = false; first != last; first = next(*first)) {
    middle = std::exchange(odd, !odd) ? next(*middle) : middle;
  }
  return middle;
}

/// Returns a node that splits a sequence of two or more. It counts runs if there are several, and otherwise nodes.
inline linked_node* split_point(linked_node* first, linked_node* last) {
  run* const first_run = run_of(*first);
  const run* const middle =
      middle_of(first_run, last == nullptr ? nullptr : run_of(*last), [](run& at) { return first_of(at.next); });
  linked_node* const found = middle == first_run ? last : first_node_from(middle);
  return found != last ? found : middle_of(first, last, [](linked_node& at) { return node_after(at); });
}

template <class Container, class Iterator>
concept whole_container = requires(Container& all) {
  all.range();
  { all.begin() } -> std::convertible_to<Iterator>;
};

/// Meets oneTBB's ContainerRange requirement. Its bounds are nodes, so the parts of a range never overlap or leave a
/// gap, whatever is inserted meanwhile.
template <class Entry>
class const_unordered_range {
 public:
  using iterator = unordered_iterator<const Entry>;
  using const_iterator = iterator;
  using value_type = Entry;
  using reference = const Entry&;
  using const_reference = const Entry&;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;

  const_unordered_range(const whole_container<iterator> auto& all) : first_(all.begin()) {}

  /// Takes the second half of `other`, which must be divisible.
  const_unordered_range(const_unordered_range& other, split_tag auto /*tag*/)
      : first_(split_point(other.first_.node(), other.last_.node())), last_(std::exchange(other.last_, first_)) {}

  [[nodiscard]] bool empty() const { return first_ == last_; }
  [[nodiscard]] bool is_divisible() const { return !empty() && std::next(first_) != last_; }
  [[nodiscard]] size_type grainsize() const { return 1; }
  [[nodiscard]] iterator begin() const { return first_; }
  [[nodiscard]] iterator end() const { return last_; }

 private:
  iterator first_;
  iterator last_;
};

/// As in TBB it derives from the const one, so a body that takes that by reference takes this too.
template <class Entry>
class unordered_range : public const_unordered_range<Entry> {
  using base = const_unordered_range<Entry>;

 public:
  using iterator = unordered_iterator<Entry>;
  using reference = Entry&;

  using base::base;

  [[nodiscard]] iterator begin() const { return iterator(base::begin().node()); }
  [[nodiscard]] iterator end() const { return iterator(base::end().node()); }
};

}  // namespace bubble::detail
