#pragma once

#include <cstdint>
#include <initializer_list>

namespace stress {

using u32 = std::uint32_t;
using u64 = std::uint64_t;

/// SplitMix64. Unlike the standard distributions, it gives a seed the same meaning everywhere.
class dice {
 public:
  explicit dice(u64 seed) : state_(seed) { state_ = next(); }

  u64 next() {
    u64 bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31U);
  }

  u32 below(u64 bound) { return static_cast<u32>(((next() >> 32U) * bound) >> 32U); }
  bool one_in(u32 count) { return below(count) == 0; }

  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }

 private:
  u64 state_;
};

}  // namespace stress
