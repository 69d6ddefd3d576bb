#pragma once

// The two kinds of `handle`, which keeps a value alive for as long as the user likes.

#include <bubble/detail/memory/hazards.hpp>
#include <bubble/detail/storage/shared/concepts.hpp>
#include <bubble/string_key.hpp>
#include <memory>
#include <optional>

namespace bubble::detail {

/// Holds a copy of a small value, which is all that it takes to keep that alive.
template <class T>
class copy_handle {
 public:
  copy_handle() = default;
  explicit copy_handle(const T& value) : value_(value) {}
  copy_handle(copy_handle&& other) noexcept : value_(other.value_) { other.reset(); }
  copy_handle& operator=(copy_handle&& other) noexcept {
    const copy_handle taken(std::move(other));
    reset();
    if (taken) {
      value_.emplace(*taken);
    }
    return *this;
  }
  ~copy_handle() = default;

  explicit operator bool() const noexcept { return value_.has_value(); }
  const T& operator*() const noexcept BUBBLE_LIFETIMEBOUND { return *value_; }
  const T* operator->() const noexcept BUBBLE_LIFETIMEBOUND { return std::addressof(*value_); }
  void reset() noexcept { value_.reset(); }

 private:
  std::optional<T> value_;
};

/// Holds a hazard pointer to the node that the value is in.
template <class T>
class node_handle {
 public:
  node_handle() = default;
  node_handle(guard protection, const T& value) noexcept
      : guard_(std::move(protection)), value_(std::addressof(value)) {}
  node_handle(node_handle&& other) noexcept
      : guard_(std::move(other.guard_)), value_(std::exchange(other.value_, nullptr)) {}
  node_handle& operator=(node_handle&& other) noexcept {
    guard_ = std::move(other.guard_);
    value_ = std::exchange(other.value_, nullptr);
    return *this;
  }
  ~node_handle() = default;

  explicit operator bool() const noexcept { return value_ != nullptr; }
  const T& operator*() const noexcept BUBBLE_LIFETIMEBOUND { return *value_; }
  const T* operator->() const noexcept BUBBLE_LIFETIMEBOUND { return value_; }
  void reset() noexcept { *this = node_handle(); }

 private:
  guard guard_;
  const T* value_ = nullptr;
};

/// A node has no string_key object, so the handle holds the view as well.
template <>
class node_handle<string_key> : public copy_handle<string_key> {
 public:
  node_handle() = default;
  node_handle(guard protection, string_key key) noexcept : copy_handle(key), guard_(std::move(protection)) {}

  void reset() noexcept { *this = node_handle(); }

 private:
  guard guard_;
};

}  // namespace bubble::detail
