#pragma once

// The BUBBLE_ATOMICS of every check but Relacy: the native atomics, each access announced to the program first.
// bubble/detail/platform/atomics.hpp includes it, after the native types.

#include <atomic>
#include <bubble/detail/platform/event.hpp>
#include <bubble/detail/platform/native.hpp>
#include <concepts>

namespace stress {

/// What a step is on: one map's state, or what all maps share, which depends on what earlier maps have done.
enum class scope { map, process };

// Defined in scheduler.cpp, where they do nothing on a thread that it does not run, and in bench/papers.
void before_read(scope on);
void before_write(scope on);
void before_sleep();
/// Follows the steps, so that a seed repeats a run.
unsigned simulated_time();
void on_event(bubble::detail::event what);

}  // namespace stress

namespace bubble::detail {

template <class T, stress::scope On = stress::scope::map>
class atomic {
 public:
  constexpr atomic(T initial = T{}) noexcept : cell_(initial) {}

  [[nodiscard]] T load(std::memory_order order) const {
    stress::before_read(On);
    return cell_.load(order);
  }
  void store(T value, std::memory_order order) { writable().store(value, order); }
  T exchange(T value, std::memory_order order) { return writable().exchange(value, order); }
  T fetch_add(T value, std::memory_order order) { return writable().fetch_add(value, order); }
  T fetch_sub(T value, std::memory_order order) { return writable().fetch_sub(value, order); }
  T fetch_or(T value, std::memory_order order) { return writable().fetch_or(value, order); }
  T fetch_and(T value, std::memory_order order) { return writable().fetch_and(value, order); }

  bool compare_exchange_strong(T& expected, T desired, std::same_as<std::memory_order> auto... orders) {
    return writable().compare_exchange_strong(expected, desired, orders...);
  }
  /// Never fails spuriously, which a seed could not repeat.
  bool compare_exchange_weak(T& expected, T desired, std::same_as<std::memory_order> auto... orders) {
    return compare_exchange_strong(expected, desired, orders...);
  }

 private:
  std::atomic<T>& writable() {
    stress::before_write(On);
    return cell_;
  }

  std::atomic<T> cell_;
};

template <stress::scope On>
class stepping_word {
 public:
  [[nodiscard]] word load(std::memory_order order) const { return readable().load(order); }
  [[nodiscard]] word load_wide(std::memory_order order) const { return readable().load_wide(order); }
  [[nodiscard]] u64 load_meta(std::memory_order order) const { return readable().load_meta(order); }
  [[nodiscard]] u64 peek_payload() const { return readable().peek_payload(); }

  bool compare_exchange(word expected, word desired, std::memory_order order) {
    stress::before_write(On);
    return cell_.compare_exchange(expected, desired, order);
  }
  bool compare_exchange_meta(u64 expected, u64 desired, std::memory_order order) {
    stress::before_write(On);
    return cell_.compare_exchange_meta(expected, desired, order);
  }
  void store_meta(u64 desired, std::memory_order order) {
    stress::before_write(On);
    cell_.store_meta(desired, order);
  }
  void store(word known, word desired, std::memory_order order) {
    stress::before_write(On);
    cell_.store(known, desired, order);
  }

 private:
  [[nodiscard]] const native::atomic_word& readable() const {
    stress::before_read(On);
    return cell_;
  }

  native::atomic_word cell_;
};

template <class T>
using process_atomic = atomic<T, stress::scope::process>;
using atomic_word = stepping_word<stress::scope::map>;
using process_atomic_word = stepping_word<stress::scope::process>;
using native::full_fence;
using native::recent_thread;
inline void light_fence() { native::compiler_fence(); }
inline unsigned microseconds() { return stress::simulated_time(); }
inline bool spin(unsigned& /*turns*/) { return false; }
/// Any sleep may end early, and a brief one runs out.
inline bool sleep_on(const void* /*word*/, u64 /*seen*/, unsigned microseconds) {
  stress::before_sleep();
  return microseconds != 0 && microseconds < 1'000'000;
}
inline void wake_sleepers(const void* /*word*/) {}
inline void note(event what) { stress::on_event(what); }

}  // namespace bubble::detail
