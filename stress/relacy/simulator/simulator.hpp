#pragma once

// Relacy behind a few functions. Its headers are slow to compile and define macros such as `new`, so
// neither the library nor a mutant of it includes them.

#include <array>
#include <atomic>
#include <bubble/detail/platform/word.hpp>
#include <cstddef>
#include <string>

namespace sim {

using bubble::detail::u64;
using bubble::detail::word;

class search;

inline constexpr unsigned max_threads = 4;

struct team {
  unsigned threads;
  bool start_in_order;  ///< none runs before all of a lower index have begun
};

/// What each schedule runs. `before` and `after` run alone, and are ordered with all threads.
class program {
 public:
  virtual ~program() = default;
  virtual team plan() = 0;
  virtual void before() = 0;
  virtual void thread(unsigned index) = 0;
  virtual void after() = 0;
};

/// Runs every schedule of `how`, and returns how many they were. A failure ends the process.
u64 explore(const std::string& scenario, program& what, search& how, bool tracing);

[[noreturn]] void fail(const std::string& reason);
[[noreturn]] void fail(const char* reason);
inline void require(bool holds, const char* otherwise) {
  if (!holds) {
    fail(otherwise);
  }
}

[[nodiscard]] bool tracing();
/// Adds a line to what a failure prints, if `tracing`.
void trace(const std::string& text);

/// 0 during `before` and `after`.
unsigned current_thread();
/// See search::vary.
unsigned vary(unsigned count);

/// Where a thread may be preempted. Fewer places let an exhaustive search go deeper.
enum class preemption {
  anywhere,
  at_writes,
  nowhere,  ///< nor does it read stale values
};
/// For the rest of the calling thread's run.
void allow(preemption where);

/// Lets other threads run here, in place of the point before the next access.
void preempt_early();

/// A point in one thread's run, with Relacy's vector clock there.
struct moment {
  unsigned thread = 0;
  std::array<u64, max_threads> clock{};

  [[nodiscard]] bool happens_before(const moment& later) const { return clock[thread] <= later.clock[thread]; }
};
moment now();

// Memory on which plain and atomic accesses are checked for races, use after free and leaks.
void* allocate(std::size_t bytes);
void deallocate(void* address, std::size_t bytes);

/// The place in the source that makes an access.
struct site {
  constexpr site(const char* in = __builtin_FILE(), int at = __builtin_LINE()) : file(in), line(at) {}
  const char* file;
  int line;
};

/// What a write is to. One to `meta` neither compares nor changes the payload.
enum class part { whole, meta };

/// An atomic of up to 16 bytes. It must lie in memory from `allocate`.
class cell {
 public:
  using operation = u64 (*)(u64 old, u64 operand);

  explicit cell(word initial = {});
  cell(const cell&) = delete;
  cell& operator=(const cell&) = delete;

  [[nodiscard]] word load(std::memory_order order, site at = {}) const;
  /// Returns the word that it overwrote, without synchronising with it.
  word store(word desired, std::memory_order order, site at = {}, part width = part::whole);
  /// Applies `op` to `meta`, and returns the old one.
  u64 modify(operation op, u64 operand, std::memory_order order, site at = {});
  bool compare_exchange(word& expected, word desired, std::memory_order success, std::memory_order failure, bool weak,
                        site at = {}, part width = part::whole);
  /// An acq_rel read-modify-write, before which no other thread runs.
  void synchronize();
  /// As a futex: sleeps until `wake`, if the low half of `meta` is that of `seen`. It orders nothing.
  void sleep_while(u64 seen) const;

 private:
  unsigned index_;
};

void fence(std::memory_order order);
/// Wakes the threads that sleep on the cell at an address.
void wake(const void* address);
/// Lets another thread run, if one can.
void yield();

}  // namespace sim
