#pragma once

#include <bubble/detail/platform/compiler.hpp>
#include <concepts>

namespace bubble::detail {

/// Runs `undo` at the end of its scope, unless it has been dismissed.
template <std::invocable Undo>
class rollback {
 public:
  BUBBLE_HOT explicit rollback(Undo undo) : undo_(undo) {}
  rollback(const rollback&) = delete;
  rollback& operator=(const rollback&) = delete;
  BUBBLE_HOT ~rollback() {
    if (armed_) [[unlikely]] {
      undo_();
    }
  }
  BUBBLE_HOT void dismiss() { armed_ = false; }

 private:
  Undo undo_;
  bool armed_ = true;
};

}  // namespace bubble::detail
