#include "simulator.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <deque>
#include <iostream>
#include <sstream>

#include "../../common/exception_state.hpp"
#include "heap.hpp"
#include "search.hpp"
// Last.
#include "relacy.hpp"

namespace bubble::detail {
static std::ostream& operator<<(std::ostream& out, word value) {
  return out << std::hex << value.meta << ':' << value.payload << std::dec;
}
}  // namespace bubble::detail

namespace sim {
namespace {

/// Relacy builds its test and its scheduler itself, so they find their arguments here.
struct {
  std::string scenario;
  program* what = nullptr;
  search* how = nullptr;
  bool tracing = false;

  unsigned threads = 0;
  unsigned awake = 0;  ///< and not finished
  std::array<const void*, max_threads> sleeps_on{};
  bool concurrent = false;  ///< between `before` and `after`
  bool just_preempted = false;
  std::array<preemption, max_threads> allowed{};
  std::deque<rl::atomic<word>> cells;
  std::string trace;
} run;

bool deviate(deviation what) {
  const preemption allowed = run.allowed[current_thread()];
  return run.concurrent && allowed != preemption::nowhere &&
         (allowed == preemption::anywhere || what != deviation::preempt_read) && run.how->deviate(what);
}

/// Opens a protected member: the count that sends Relacy's operator new straight to malloc. Its own
/// heap would make a choice in the schedule out of every `delete` in the checks.
struct plain_new : rl::context {
  static void force() { rl::ctx().*& plain_new::disable_alloc_ = 2; }
};

/// Hands Relacy's choices to the search. It is asked for a thread only when the present one is to stop.
class scheduler : public rl::scheduler<scheduler, rl::scheduler_thread_info, max_threads> {
 public:
  struct task_t {};
  using rl::scheduler<scheduler, rl::scheduler_thread_info, max_threads>::scheduler;

  rl::thread_id_t iteration_begin_impl() {
    plain_new::force();
    run.trace.clear();
    run.allowed = {};
    const team planned = run.what->plan();
    run.awake = run.threads = planned.threads;
    eligible_ = planned.start_in_order ? 1 : static_cast<int>(planned.threads);
    return next_thread();
  }
  rl::thread_id_t schedule_impl(rl::unpark_reason& /*reason*/, unsigned /*yield*/) { return next_thread(); }
  /// Asked only whether a load goes one store further back.
  static unsigned rand_impl(unsigned /*limit*/, rl::sched_type /*type*/) {
    return deviate(deviation::stale_read) ? 1 : 0;
  }
  static bool iteration_end_impl() { return !run.how->advance(); }
  static rl::iteration_t iteration_count_impl() { return 1; }
  void get_state_impl(std::ostream& /*out*/) {}
  void set_state_impl(std::istream& /*in*/) {}
  void on_thread_block(rl::thread_id_t /*thread*/, bool /*yield*/) {}

 private:
  rl::thread_id_t next_thread() {
    std::ranges::sort(running_threads);
    if (static_cast<unsigned>(running_threads.back()) >= run.threads) {
      return running_threads.back();  // has nothing to do, so get it out of the way
    }
    const bool preempted = thread_ != nullptr && thread_->state_ == rl::thread_state_running;
    const auto candidates = std::ranges::lower_bound(running_threads, eligible_) - running_threads.begin();
    const unsigned index = run.how->pick(static_cast<unsigned>(candidates) - (preempted ? 1 : 0));
    const rl::thread_id_t next =
        running_threads[index + (preempted && running_threads[index] >= thread_->index_ ? 1 : 0)];
    eligible_ = std::max(eligible_, next + 2);
    return next;
  }

  rl::thread_id_t eligible_ = 0;  ///< threads from this one on may not start yet
};

struct suite : rl::test_suite<suite, max_threads> {
  static void before() {
    run.what->before();
    run.concurrent = true;
    heap::check_races(true);
  }

  static void thread(unsigned index) {
    if (index < run.threads) {
      const rl::preemption_disabler only_where_asked(rl::ctx());
      run.what->thread(index);
      --run.awake;
    }
  }

  static void after() {
    run.concurrent = false;
    heap::check_races(false);
    run.what->after();
    run.cells.clear();
    heap::reset();
  }
};

/// Relacy's threads are fibers, which would share the stack of caught exceptions.
void switch_by(std::invocable auto leave) {
  auto& shared = stress::thread_exceptions();
  const auto own = std::exchange(shared, {});
  rl::ctx().enable_preemption();
  leave();
  rl::ctx().disable_preemption();
  shared = own;
}

void maybe_preempt(deviation where) {
  if (!std::exchange(run.just_preempted, false) && run.awake >= 2 && deviate(where)) {
    yield();
  }
}

/// Reading the index checks that the cell's construction, and later its release, are ordered with the access.
rl::atomic<word>& reach(const unsigned& index) {
  heap::access(&index, sizeof(index), false);
  require(index < run.cells.size(), "an atomic was never constructed");
  return run.cells[index];
}

rl::memory_order convert(std::memory_order order) {
  switch (order) {
    case std::memory_order_relaxed:
      return rl::mo_relaxed;
    case std::memory_order_consume:
    case std::memory_order_acquire:
      return rl::mo_acquire;
    case std::memory_order_release:
      return rl::mo_release;
    case std::memory_order_acq_rel:
      return rl::mo_acq_rel;
    default:
      return rl::mo_seq_cst;
  }
}

void trace_access(const char* what, const cell* where, word value, site at) {
  if (tracing()) {
    std::ostringstream line;
    line << "  " << what << ' ' << heap::name_of(where) << " = " << value << "  " << std::strrchr(at.file, '/') + 1
         << ':' << at.line;
    trace(line.str());
  }
}

}  // namespace

u64 explore(const std::string& scenario, program& what, search& how, bool tracing) {
  run.scenario = scenario;
  run.what = &what;
  run.how = &how;
  run.tracing = tracing;
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT}) {
    // NOLINTNEXTLINE(bugprone-signal-handler): one thread, and it does not return
    std::signal(signal, [](int number) { fail(std::string("a crash: ") + strsignal(number)); });
  }

  std::ostringstream unused;
  rl::test_params params;
  params.output_stream = params.progress_stream = &unused;
  params.search_type = rl::random_scheduler_type;  // lets a load go two stores back
  params.execution_depth_limit = 100'000;
  if (const rl::test_result_e result = rl::run_test<suite, scheduler>(params, unused, false);
      result != rl::test_result_success) {
    fail(rl::test_result_str(result));
  }
  return params.stop_iteration;
}

void fail(const std::string& reason) {
  std::cout << run.trace << "FAILED " << run.scenario << ": " << reason << "\nrerun: --scenario " << run.scenario << ' '
            << run.how->rerun() << " --trace\n"
            << std::flush;
  std::_Exit(EXIT_FAILURE);
}

[[gnu::noinline]] void fail(const char* reason) { fail(std::string(reason)); }

bool tracing() { return run.tracing; }

void trace(const std::string& text) {
  if (tracing()) {
    run.trace += (run.concurrent ? "thread " + std::to_string(current_thread()) : "alone   ") + ' ' + text + '\n';
  }
}

unsigned current_thread() { return run.concurrent ? rl::thread_index() : 0; }

unsigned vary(unsigned count) { return run.how->vary(count); }

void allow(preemption where) { run.allowed[current_thread()] = where; }

void preempt_early() {
  maybe_preempt(deviation::preempt_write);
  run.just_preempted = true;
}

moment now() {
  rl::thread_info_base& thread = *rl::ctx().threadx_;
  moment result{rl::thread_index()};
  std::copy_n(thread.acq_rel_order_, max_threads, result.clock.begin());
  return result;
}

cell::cell(word initial) : index_(static_cast<unsigned>(run.cells.size())) {
  require(heap::contains(this), "an atomic lies outside the simulated heap");
  heap::access(this, sizeof(cell), true);
  run.cells.emplace_back(initial);
}

word cell::load(std::memory_order order, site at) const {
  maybe_preempt(deviation::preempt_read);
  const rl::atomic<word>& target = reach(index_);
  const word value = run.concurrent ? target.load(convert(order), {}) : target.debug_value();
  trace_access(value == target.debug_value() ? "load" : "STALE load", this, value, at);
  return value;
}

word cell::store(word desired, std::memory_order order, site at, part width) {
  maybe_preempt(deviation::preempt_write);
  rl::atomic<word>& target = reach(index_);
  const word old = target.debug_value();
  if (width == part::meta) {
    desired.payload = old.payload;
  }
  target.store(desired, convert(order), {});
  trace_access("store", this, desired, at);
  return old;
}

u64 cell::modify(operation op, u64 operand, std::memory_order order, site at) {
  maybe_preempt(deviation::preempt_write);
  rl::atomic<word>& target = reach(index_);
  const word next{op(target.debug_value().meta, operand)};
  trace_access("modify", this, next, at);
  return target.exchange(next, convert(order), {}).meta;
}

bool cell::compare_exchange(word& expected, word desired, std::memory_order success, std::memory_order failure,
                            bool weak, site at, part width) {
  maybe_preempt(deviation::preempt_write);
  rl::atomic<word>& target = reach(index_);
  const word present = target.debug_value();
  if (width == part::meta) {
    expected.payload = desired.payload = present.payload;
  }
  if (present == expected && !(weak && deviate(deviation::stale_read))) {
    target.exchange(desired, convert(success), {});
    trace_access("CAS", this, desired, at);
    return true;
  }
  // Relacy rejects some pairs of orders that C++ allows, so the failure is a CAS of its own.
  expected = {~present.meta};
  target.compare_exchange_strong(expected, desired, convert(failure), {});
  trace_access("failed CAS", this, present, at);
  return false;
}

void cell::synchronize() { reach(index_).exchange({}, rl::mo_acq_rel, {}); }

void cell::sleep_while(u64 seen) const {
  maybe_preempt(deviation::preempt_write);
  if (static_cast<std::uint32_t>(reach(index_).debug_value().meta ^ seen) == 0) {
    require(run.concurrent && --run.awake != 0, "every thread sleeps");
    run.sleeps_on[current_thread()] = this;
    switch_by([] { rl::ctx().park_current_thread(false, false, false, {}); });
  }
}

void wake(const void* address) {
  maybe_preempt(deviation::preempt_write);
  for (unsigned thread = 0; thread < run.threads; ++thread) {
    if (run.sleeps_on[thread] == address) {
      run.sleeps_on[thread] = nullptr;
      ++run.awake;
      rl::ctx().unpark_thread(static_cast<rl::thread_id_t>(thread), false, {});
    }
  }
}

void yield() {
  if (run.awake >= 2) {
    switch_by([] { rl::ctx().sched(); });
  }
}

void fence(std::memory_order order) { rl::atomic_thread_fence(convert(order), {}); }

}  // namespace sim
