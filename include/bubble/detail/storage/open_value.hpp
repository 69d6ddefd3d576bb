#pragma once

// A number, enum or pointer in a node is changed where it is, so a counter with a string key costs one
// CAS and no allocation. A removal seals it first, so that no change lands in a node that has left the
// table. A sealed value is replaced as any other is.

#include <bubble/detail/platform/sanitizer.hpp>
#include <bubble/detail/storage/values.hpp>
#include <bubble/detail/table/slot.hpp>

namespace bubble::detail {

template <class T>
concept changes_in_place = std::is_scalar_v<T> && word_value<T>;

template <changes_in_place T>
class open_value {
 public:
  class snapshot {
   public:
    explicit snapshot(word seen) : seen_(seen), value_(from_bits<T>(seen.payload)) {}
    const T& operator*() const { return value_; }
    [[nodiscard]] bool sealed() const { return seen_.meta != 0; }

   private:
    friend open_value;
    word seen_;
    T value_;
  };

  template <class... Args>
    requires std::constructible_from<T, Args...>
  explicit open_value(Args&&... args) {
    // Published with the node.
    cell_.store(word{}, {0, make_bits<T>(std::forward<Args>(args)...)}, std::memory_order_relaxed);
  }

  [[nodiscard]] BUBBLE_INLINE snapshot load() const {
    const snapshot now(read(cell_));
    sanitizer::acquire(&cell_);
    return now;
  }

  /// `from` must not be sealed. False if the value has changed since.
  BUBBLE_INLINE bool assign(const snapshot& from, u64 bits) const {
    sanitizer::release(&cell_);
    return replace(cell_, from.seen_, {0, bits});
  }

  /// False if the value has changed since `from`.
  bool seal(const snapshot& from) const { return from.sealed() || replace(cell_, from.seen_, {1, from.seen_.payload}); }

 private:
  mutable atomic_word cell_;
};

template <class T>
struct stored_as : std::type_identity<T> {};

template <changes_in_place T>
struct stored_as<T> : std::type_identity<open_value<T>> {};

}  // namespace bubble::detail
