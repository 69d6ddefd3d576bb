#pragma once

// What BUBBLE_ATOMICS names: the library's atomics as cells of the simulator.

#include "../simulator/simulator.hpp"

namespace bubble::detail {

constexpr std::memory_order failure_order(std::memory_order success) {
  return success == std::memory_order_acq_rel   ? std::memory_order_acquire
         : success == std::memory_order_release ? std::memory_order_relaxed
                                                : success;
}

/// The simulated heap tells accesses apart by 8 bytes, so no plain member may share them.
template <class T>
class alignas(8) atomic {
  using order = std::memory_order;

 public:
  atomic(T initial = T{}) : cell_({pack(initial)}) {}

  [[nodiscard]] T load(order how, sim::site at = {}) const { return unpack(cell_.load(how, at).meta); }
  void store(T desired, order how, sim::site at = {}) { cell_.store({pack(desired)}, how, at); }
  [[nodiscard]] const sim::cell& cell() const { return cell_; }

  T exchange(T operand, order how, sim::site at = {}) {
    return unpack(cell_.modify([](u64 /*old*/, u64 bits) { return bits; }, pack(operand), how, at));
  }
  T fetch_add(T operand, order how, sim::site at = {}) {
    return unpack(cell_.modify([](u64 old, u64 bits) { return pack(unpack(old + bits)); }, pack(operand), how, at));
  }
  T fetch_sub(T operand, order how, sim::site at = {}) { return fetch_add(unpack(-pack(operand)), how, at); }
  T fetch_or(T operand, order how, sim::site at = {}) {
    return unpack(cell_.modify([](u64 old, u64 bits) { return old | bits; }, pack(operand), how, at));
  }

  bool compare_exchange_strong(T& expected, T desired, order success, order failure, sim::site at = {}) {
    return compare_exchange(expected, desired, success, failure, false, at);
  }
  bool compare_exchange_strong(T& expected, T desired, order how, sim::site at = {}) {
    return compare_exchange(expected, desired, how, failure_order(how), false, at);
  }
  bool compare_exchange_weak(T& expected, T desired, order success, order failure, sim::site at = {}) {
    return compare_exchange(expected, desired, success, failure, true, at);
  }
  bool compare_exchange_weak(T& expected, T desired, order how, sim::site at = {}) {
    return compare_exchange(expected, desired, how, failure_order(how), true, at);
  }

 private:
  // Only a C-style cast converts both integers and pointers.
  static u64 pack(T value) { return (u64)value; }
  static T unpack(u64 bits) { return (T)bits; }

  bool compare_exchange(T& expected, T desired, order success, order failure, bool weak, sim::site at) {
    word seen{pack(expected)};
    if (cell_.compare_exchange(seen, {pack(desired)}, success, failure, weak, at)) {
      return true;
    }
    expected = unpack(seen.meta);
    return false;
  }

  sim::cell cell_;
};

template <class T>
using process_atomic = atomic<T>;

/// Each access has just the order that it is given, although the native ones are stronger.
class alignas(16) atomic_word {
  using order = std::memory_order;

 public:
  [[nodiscard]] word load(order how, sim::site at = {}) const { return cell_.load(how, at); }
  [[nodiscard]] word load_wide(order how, sim::site at = {}) const { return cell_.load(how, at); }
  [[nodiscard]] u64 load_meta(order how, sim::site at = {}) const { return cell_.load(how, at).meta; }
  [[nodiscard]] u64 peek_payload(sim::site at = {}) const { return cell_.load(order::relaxed, at).payload; }

  bool compare_exchange(word expected, word desired, order how, sim::site at = {}) {
    return cell_.compare_exchange(expected, desired, how, failure_order(how), false, at);
  }

  bool compare_exchange_meta(u64 expected, u64 desired, order how, sim::site at = {}) {
    word seen{expected};
    return cell_.compare_exchange(seen, {desired}, how, failure_order(how), false, at, sim::part::meta);
  }

  void store_meta(u64 desired, order how, sim::site at = {}) { cell_.store({desired}, how, at, sim::part::meta); }

  void store(word known, word desired, order how, sim::site at = {}) {
    const word old = cell_.store(desired, how, at);
    // Processors without wide stores use a CAS from `known`, which must come to the same.
    sim::require(old == known, "a store overwrote an unexpected word");
  }

 private:
  sim::cell cell_;
};

using process_atomic_word = atomic_word;

// In runtime_model.cpp, beside the models of what src/memory/runtime.hpp declares.
void light_fence();
void full_fence();
thread_state* recent_thread();
inline unsigned microseconds() { return 0; }

inline bool spin(unsigned& /*turns*/) { return false; }
/// A brief sleep runs out, and a long one does not, so that a lost wake-up is a deadlock.
inline bool sleep_on(const atomic<u64>* word, u64 seen, unsigned microseconds) {
  const bool brief = microseconds != 0 && microseconds < 1'000'000;
  brief ? sim::yield() : word->cell().sleep_while(seen);
  return brief;
}
inline void wake_sleepers(const void* word) { sim::wake(word); }

void note(event what);

}  // namespace bubble::detail
