#pragma once

// A number, enum or pointer is changed inside its node, so a counter with a string key costs one CAS and no
// allocation. Such a node is never replaced. An erase takes effect by *sealing* the value, so that no change lands in
// a node that has left the table; a sealed node counts as absent, and any writer may unlink it.

#include <bubble/detail/storage/node/bare_nodes.hpp>

namespace bubble::detail {

template <class T>
concept changes_in_place = std::is_scalar_v<T> && word_value<T>;

/// A word whose payload is the value, and whose meta is 1 once sealed.
template <changes_in_place T>
struct atomic_value {
  template <class... Args>
    requires std::constructible_from<T, Args...>
  BUBBLE_HOT explicit atomic_value(Args&&... args) {
    // Published with the node.
    cell.store(word{}, {0, detail::make_bits<T>(std::forward<Args>(args)...)}, std::memory_order_relaxed);
  }

  atomic_word cell;
};

template <members Members, key_form Keys, changes_in_place T>
struct atomic_value_nodes : bare_nodes<Members, Keys, atomic_value<T>> {
  using format = node_format<Members, Keys, atomic_value<T>>;

  struct snapshot {
    word seen;
    T value = from_bits<T>(seen.payload);

    BUBBLE_HOT explicit operator bool() const { return seen.meta == 0; }
    BUBBLE_HOT const T& operator*() const { return value; }
  };

  BUBBLE_HOT static void prefetch_to_change(u64 node) {
    native::prefetch_to_write(reinterpret_cast<const void*>(node));
  }

  BUBBLE_HOT static snapshot read(u64 node) {
    const snapshot now{detail::read(format::value(node).cell)};
    sanitizer::acquire(format::start(node));
    return now;
  }

  /// Stores `make()`. False if the value is no longer the one that was read.
  template <std::invocable Make>
  BUBBLE_HOT static bool revise(auto& at, const snapshot& from, Make make) {
    const u64 bits = detail::make_bits<T>(make());
    if (!change_to(at.node(), from, {0, bits})) {
      return false;
    }
    at.help_if_migrating();
    return true;
  }

  /// False if the value is no longer the one that was read.
  static bool remove(auto& at, const snapshot& from) {
    this_thread(*at.map().table.chain().runtime);  // the user's code may have changed threads, and this may throw
    if (!change_to(at.node(), from, {1, from.seen.payload})) {
      return false;
    }
    at.map().table.count_erase();
    BUBBLE_TRY { at.remove(change::unlink()); }
    BUBBLE_CATCH_ALL {
      // The erase has taken effect. The key's next insert, or an erase of many keys, unlinks the node.
    }
    return true;
  }

 private:
  BUBBLE_HOT static bool change_to(u64 node, const snapshot& from, word desired) {
    sanitizer::release(format::start(node));
    return replace(format::value(node).cell, from.seen, desired);
  }
};

}  // namespace bubble::detail
