#pragma once

// A kind of node is one way to keep an entry in a node. Each is a small class of static functions:
//
//   bare_nodes           a new value is a whole new node
//   shared_key_nodes     a new value is a new node that refers to the first one's key
//   atomic_value_nodes   a new value overwrites the old, by a CAS in the node
//   locked_nodes         the user changes the value, under a lock in the node

#include <bubble/detail/storage/node/node_format.hpp>

namespace bubble::detail {

/// What finding and retiring nodes needs. A kind derives from `node_format`, which adds how to allocate and prefetch.
/// Those of node_storage also have `make`, `revise`, `assign` and `remove`.
template <class Nodes>
concept node_kind = requires(typename Nodes::source from, u64 node) {
  requires key_form<typename Nodes::keys>;
  // The address at which the key form finds the node's key.
  { Nodes::key(node) } -> std::same_as<void*>;
  // Reads the value. The result is false if the entry has been erased, and otherwise dereferences to the value.
  static_cast<bool>(Nodes::read(node));
  // For a node that has left the table with its whole list. Returns false if another thread had erased it already.
  { Nodes::mark_erased(node) } -> std::same_as<bool>;
  // Destroys and frees a node that no thread can reach.
  Nodes::dispose(from, node);
};

/// What `read` returns for a node whose value never changes.
template <class T>
struct fixed_value {
  const T& value;

  BUBBLE_HOT constexpr explicit operator bool() const { return true; }
  BUBBLE_HOT const T& operator*() const { return value; }
};

/// Owns a node that no other thread has seen, and disposes of it unless it is published.
template <node_kind Nodes>
class owned_node {
 public:
  BUBBLE_HOT explicit owned_node(typename Nodes::source from, u64 node = 0) noexcept : source_(from), node_(node) {}
  owned_node(const owned_node&) = delete;
  owned_node& operator=(const owned_node&) = delete;
  BUBBLE_HOT ~owned_node() {
    if (node_ != 0) [[unlikely]] {
      Nodes::dispose(source_, node_);
    }
  }

  [[nodiscard]] BUBBLE_HOT u64 get() const noexcept { return node_; }
  /// Gives up the node without disposing of it, and returns it.
  BUBBLE_HOT u64 release() noexcept { return std::exchange(node_, 0); }
  /// The object must own nothing, or else this same node under other tags.
  BUBBLE_HOT void adopt(u64 node) noexcept { node_ = node; }

 private:
  typename Nodes::source source_;
  u64 node_;
};

}  // namespace bubble::detail
