#pragma once

// A write may run a destructor, which may write to a map, and so on down the stack. The depth cannot be a count in the
// thread, since other fibers run while a destructor is suspended. So each such write leaves the address of its frame,
// as a number, in a small hash table of the thread's, and a write is inside one whose frame lies just above its own.
// A wrong guess only changes when values are destroyed.

#include <bubble/detail/memory/hazards.hpp>

namespace bubble::detail {

class destructor_scope {
 public:
  /// A write that is inside more than so many others puts its destructors off: see is_nested_too_deep.
  static constexpr unsigned free_depth = 3;

  BUBBLE_INLINE explicit destructor_scope(thread_state& self)
      : frame_(reinterpret_cast<u64>(__builtin_frame_address(0))), entry_(entry_for(self, frame_)) {
    if (const u64 near = entry_.load(std::memory_order_relaxed); encloses(near)) [[unlikely]] {
      displaced_ = near;
      depth_ = depth_in(near) + 1;
    } else if (const u64 far = entry_for(self, frame_ + reach).load(std::memory_order_relaxed); encloses(far))
        [[unlikely]] {
      depth_ = depth_in(far) + 1;
    }
  }

  /// The writes that this one is inside.
  [[nodiscard]] BUBBLE_INLINE unsigned depth() const { return depth_; }

  template <std::invocable Destroy>
  BUBBLE_INLINE void run(Destroy destroy) const noexcept {
    entry_.store((frame_ << depth_bits) | depth_, std::memory_order_relaxed);
    destroy();
    entry_.store(displaced_, std::memory_order_relaxed);
  }

 private:
  static constexpr unsigned depth_bits = 6;
  /// More than one level's frames take, and less than a fiber's stack.
  static constexpr u64 reach = 30 << 10U;

  BUBBLE_INLINE static atomic<u64>& entry_for(thread_state& self, u64 frame) {
    return self.destructor_marks[(frame >> 15U) * 0x9e3779b97f4a7c15 >> 59U];
  }
  BUBBLE_INLINE static unsigned depth_in(u64 mark) { return mark % (1U << depth_bits); }
  [[nodiscard]] BUBBLE_INLINE bool encloses(u64 mark) const { return (mark >> depth_bits) - frame_ <= reach; }

  u64 frame_;
  atomic<u64>& entry_;
  u64 displaced_ = 0;
  unsigned depth_ = 0;
};

}  // namespace bubble::detail
