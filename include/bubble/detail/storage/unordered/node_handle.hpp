#pragma once

// The `node_type` of the unordered containers: it owns an entry that is in no container.

#include <bubble/detail/storage/unordered/unordered_nodes.hpp>
#include <optional>

namespace bubble::detail {

/// A map's handle names the halves of its pair, and a set's names its key.
template <class Key, class Entry>
struct node_handle_types {
  using value_type = Entry;
};

template <class Key, class T>
struct node_handle_types<Key, std::pair<const Key, T>> {
  using key_type = Key;
  using mapped_type = T;
};

template <class Key, class Entry, class Allocator>
class extracted_node : public node_handle_types<Key, Entry> {
  static constexpr bool is_set = std::same_as<Key, Entry>;

 public:
  using allocator_type = Allocator;

  extracted_node() = default;
  extracted_node(std::in_place_t /*tag*/, unordered_memory<Allocator> from, linked_node* node)
      : node_(node), runtime_(&from.runtime), allocator_(from.allocator) {}

  extracted_node(extracted_node&& other) noexcept { take_from(other); }
  extracted_node& operator=(extracted_node&& other) noexcept {
    extracted_node(std::move(other)).swap(*this);
    return *this;
  }

  ~extracted_node() {
    if (node_ != nullptr) {
      memory().template destroy_node<Entry>(node_);
    }
  }

  void swap(extracted_node& other) noexcept {
    extracted_node held;
    held.take_from(other);
    other.take_from(*this);
    take_from(held);
  }
  friend void swap(extracted_node& left, extracted_node& right) noexcept { left.swap(right); }

  [[nodiscard]] bool empty() const noexcept { return node_ == nullptr; }
  explicit operator bool() const noexcept { return !empty(); }

  // The handle must not be empty for the rest.

  [[nodiscard]] Key& key() const
    requires(!is_set)
  {
    return mutable_key_of<Key>(entry_of<Entry>(node_));
  }
  [[nodiscard]] auto& mapped() const
    requires(!is_set)
  {
    return entry_of<Entry>(node_).second;
  }
  [[nodiscard]] Entry& value() const
    requires is_set
  {
    return entry_of<Entry>(node_);
  }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): a handle with a node has an allocator
  [[nodiscard]] allocator_type get_allocator() const { return *allocator_; }

  // These are for the container.
  [[nodiscard]] unordered_memory<Allocator> memory() const { return {*runtime_, *allocator_}; }
  // NOLINTEND(bugprone-unchecked-optional-access)
  [[nodiscard]] linked_node* node() const noexcept { return node_; }
  void disown() noexcept { node_ = nullptr; }

 private:
  /// This handle must be empty. The allocator goes with the node, and is never assigned, since std::pmr's cannot be.
  void take_from(extracted_node& other) noexcept {
    if (!other.empty()) {
      runtime_ = other.runtime_;
      allocator_.emplace(other.get_allocator());
      node_ = std::exchange(other.node_, nullptr);
    }
  }

  linked_node* node_ = nullptr;
  runtime_state* runtime_ = nullptr;
  std::optional<Allocator> allocator_;
};

}  // namespace bubble::detail
