#pragma once

// A value that is a number, an enum or a pointer is changed inside its node. So a counter with a string key costs one
// CAS and no allocation, and its node is never replaced.
//
// Unlinking alone could not erase such an entry, since a slow writer might still change the value of the unlinked node.
// So an erase takes effect by marking the value erased, with the same CAS that writers use. A marked node counts as
// absent, and any writer that meets one may unlink it.

#include <bubble/detail/storage/node/bare_nodes.hpp>

namespace bubble::detail {

template <class T>
concept changes_in_place = std::is_scalar_v<T> && word_value<T>;

/// An atomic word whose payload is the value, and whose meta says whether that has been erased.
template <changes_in_place T>
struct atomic_value {
  static constexpr u64 present = 0;
  static constexpr u64 erased = 1;

  template <class... Args>
    requires std::constructible_from<T, Args...>
  BUBBLE_HOT explicit atomic_value(Args&&... args) {
    // The CAS that publishes the node publishes this too.
    cell.store(word{}, {present, detail::make_bits<T>(std::forward<Args>(args)...)}, std::memory_order_relaxed);
  }

  atomic_word cell;
};

template <fields Fields, key_form Keys, changes_in_place T>
struct atomic_value_nodes : bare_nodes<Fields, Keys, atomic_value<T>> {
  using format = node_format<Fields, Keys, atomic_value<T>>;

  /// What `read` returns: a copy of the value, as it was at one moment.
  struct snapshot {
    word seen;
    T value = from_bits<T>(seen.payload);

    BUBBLE_HOT explicit operator bool() const { return seen.meta == atomic_value<T>::present; }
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

  static bool mark_erased(u64 node) {
    while (const snapshot now = read(node)) {
      if (try_mark_erased(node, now)) {
        return true;
      }
    }
    return false;
  }

  /// Replaces the value that was read with `make_value()`. Returns false if another thread has changed it first.
  template <std::invocable MakeValue>
  BUBBLE_HOT static bool revise(auto& at, const snapshot& from, MakeValue make_value) {
    const u64 bits = detail::make_bits<T>(make_value());
    if (!change_to(at.node(), from, {atomic_value<T>::present, bits})) {
      return false;
    }
    at.help_if_migrating();
    return true;
  }

  /// Erases the value that was read. Returns false if another thread has changed it first.
  static bool remove(auto& at, const snapshot& from) {
    // The user's predicate may have moved this fiber to a new thread. Attaching that can throw, so it comes first.
    static_cast<void>(at.map().self());
    if (!try_mark_erased(at.node(), from)) {
      return false;
    }
    at.map().table.count_erase();
    BUBBLE_TRY { at.remove(0); }
    BUBBLE_CATCH_ALL {
      // The erase has taken effect. The key's next insert, or an erase of many keys, will unlink the node.
    }
    return true;
  }

 private:
  BUBBLE_HOT static bool try_mark_erased(u64 node, const snapshot& from) {
    return change_to(node, from, {atomic_value<T>::erased, from.seen.payload});
  }

  BUBBLE_HOT static bool change_to(u64 node, const snapshot& from, word desired) {
    sanitizer::release(format::start(node));
    return replace(format::value(node).cell, from.seen, desired);
  }
};

}  // namespace bubble::detail
