#pragma once

// Estimates how deeply writes are nested, so that their destructors cannot overflow the stack. A write may run a
// destructor, which may write to a map, which may run another destructor, and so on.
//
// The depth cannot be a counter in the thread, since other fibers run while a destructor is suspended. Instead, each
// write that runs destructors leaves a mark in a small hash table of the thread's. The mark is the address of its
// frame, as a number, and its depth. A write counts as nested in one whose frame lies just above its own. A wrong guess
// only changes when values are destroyed.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

class destructor_scope {
 public:
  /// A write that is nested in more than this many others may put its destructors off: see is_nested_too_deep.
  static constexpr unsigned free_depth = 3;

  BUBBLE_INLINE explicit destructor_scope(thread_state& self)
      : frame_(reinterpret_cast<u64>(BUBBLE_FRAME_ADDRESS())), entry_(entry_for(self, frame_)) {
    if (const u64 lower = entry_.load(std::memory_order_relaxed); encloses(lower)) [[unlikely]] {
      displaced_ = lower;
      depth_ = depth_in(lower) + 1;
    } else if (const u64 upper = entry_for(self, frame_ + reach).load(std::memory_order_relaxed); encloses(upper))
        [[unlikely]] {
      depth_ = depth_in(upper) + 1;
    }
  }

  /// Returns how many writes this one is nested in.
  [[nodiscard]] BUBBLE_INLINE unsigned depth() const { return depth_; }

  /// Calls `destroy` with this write's mark in the table, where nested writes find it.
  template <std::invocable Destroy>
  BUBBLE_INLINE void run(Destroy destroy) const noexcept {
    entry_.store((frame_ << depth_bits) | depth_, std::memory_order_relaxed);
    destroy();
    entry_.store(displaced_, std::memory_order_relaxed);
  }

 private:
  static constexpr unsigned depth_bits = 6;
  /// How far above a frame an enclosing one may lie. This is more than one level of nesting takes, and less than a
  /// fiber's stack.
  static constexpr u64 reach = 30 << 10U;

  /// Frames in the same 32 KiB of stack hash alike, so an enclosing frame's mark is in one of two entries.
  BUBBLE_INLINE static atomic<u64>& entry_for(thread_state& self, u64 frame) {
    return self.destructor_marks[(frame >> 15U) * 0x9e3779b97f4a7c15 >> 59U];
  }
  BUBBLE_INLINE static unsigned depth_in(u64 mark) { return mark % (1U << depth_bits); }
  [[nodiscard]] BUBBLE_INLINE bool encloses(u64 mark) const { return (mark >> depth_bits) - frame_ <= reach; }

  u64 frame_;
  atomic<u64>& entry_;
  u64 displaced_ = 0;  ///< the enclosing write's mark, if ours overwrites it
  unsigned depth_ = 0;
};

}  // namespace bubble::detail
