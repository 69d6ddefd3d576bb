#include "scheduler.hpp"

#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <bubble/detail/memory/hazards.hpp>
#include <future>
#include <thread>

#include "../common/exception_state.hpp"
#include "campaign.hpp"
#include "memory/bags.hpp"
#include "memory/fences.hpp"
#include "memory/stripes.hpp"
#include "table/table_memory.hpp"

namespace stress::scheduler {
namespace {

namespace detail = bubble::detail;

constexpr std::size_t stack_bytes = std::size_t{256} << 10U;
constexpr u64 never = ~u64{0};
constexpr u64 hang_steps = u64{1} << 25U;
/// Races are decided at writes and rare branches, so those use up more of a turn than reads do.
constexpr int write_cost = 6;
constexpr int event_cost = 24;

enum class status { idle, ready, stopped };

struct fiber {
  // What a real thread would keep for itself.
  ucontext_t context{};
  detail::thread_state* record = nullptr;
  exception_state exceptions;
  std::vector<char> stack;

  std::function<void()> body;
  status now = status::idle;
  u64 wakes_at = 0;
  u64 steps_to_stop = never;
  scope stops_on = scope::map;
  std::optional<event> trigger;
  bool has_stopped = false;
};

std::vector<fiber> fibers;
fiber home;  ///< the caller of run()
thread_local fiber* running = nullptr;

dice chance(0);
u64 virtual_time = 0;
u32 longest_turn = 1;
int turn_left = 0;
u32 steps_a_microsecond = 1;

const call_clock* watched = nullptr;
u32 last_progress = 0;
u64 all_steps = 0;
u64 step_count = 0;  ///< of those on a map
u64 steps_at_reset = 0;
std::array<u64, static_cast<std::size_t>(event::count)> event_counts{};

/// The library gives a record only to a real thread, and takes it back when that exits.
detail::thread_state* borrow_record() {
  std::promise<detail::thread_state*> promise;
  std::future<detail::thread_state*> record = promise.get_future();
  std::thread([lent = std::move(promise)]() mutable {
    lent.set_value(&detail::attach_thread(detail::local_runtime()));
    for (;;) {
      pause();
    }
  }).detach();
  return record.get();
}

/// Hands over to the thread that wakes first, which may be the same one.
void switch_from(fiber& self) {
  fiber* next = &home;
  for (fiber& each : fibers) {
    if (each.now == status::ready && (next == &home || each.wakes_at < next->wakes_at)) {
      next = &each;
    }
  }
  virtual_time = std::max(virtual_time, next->wakes_at);
  turn_left = static_cast<int>(chance.below(longest_turn));
  if (next != &self) {
    self.exceptions = std::exchange(thread_exceptions(), next->exceptions);
    self.record = detail::recent_thread();
    detail::native::set_recent_thread(next->record);
    running = next == &home ? nullptr : next;
    swapcontext(&self.context, &next->context);
  }
}

/// One nap in n is about n times the shortest, so some outlast whole migrations.
u64 nap() {
  constexpr u32 longest = 1U << 12U;
  return 16 * longest / (1 + chance.below(longest));
}

void step(int cost, scope on) {
  fiber* self = running;
  if (self == nullptr) {
    return;
  }
  step_count += on == scope::map ? 1 : 0;
  if (++all_steps % hang_steps == 0 && std::exchange(last_progress, watched->begin()) == watched->begin()) {
    fail("hang: no call finished in " + std::to_string(hang_steps) + " atomic steps");
  }
  turn_left -= cost;
  if (!self->trigger && on == self->stops_on && self->steps_to_stop-- == 0) {
    self->now = status::stopped;
    self->has_stopped = true;
    switch_from(*self);
  } else if (turn_left < 0) {
    self->wakes_at = virtual_time + nap();
    switch_from(*self);
  }
}

void enter() {
  fiber& self = *running;
  self.body();
  self.now = status::idle;
  switch_from(self);
}

}  // namespace

void create_threads(unsigned count) {
  fibers.resize(count);
  for (fiber& each : fibers) {
    each.record = borrow_record();
    each.stack.resize(stack_bytes);
  }
  detail::attach_thread(detail::local_runtime());
}

void forget_maps() {
  detail::runtime_state& runtime = detail::local_runtime();
  detail::collect_old_tables(runtime);
  detail::reclaim_plain_nodes(runtime);
  for (detail::map_memory& each : std::span(runtime.plain_nodes, runtime.plain_classes)) {
    detail::free_bags(each, {&detail::plain_hooks, nullptr});
    detail::free_stripes(each, detail::take_all(each.stripes), {&detail::plain_hooks, nullptr});
  }
  detail::heavy_fence(runtime);
  runtime.reclaimer->fence_begun_at.store(0, std::memory_order_relaxed);
  runtime.reclaimer->search_cost.store(0, std::memory_order_relaxed);
  for (fiber& each : fibers) {
    each.record->searched_at = 0;
  }
  detail::recent_thread()->searched_at = 0;
}

void reset(u64 seed, const call_clock& progress) {
  chance = dice(seed);
  longest_turn = chance.pick({16U, 64U, 64U, 256U, 256U, 1024U});
  steps_a_microsecond = chance.pick({4U, 16U, 32U});  // with a slow clock, bags gather whole batches
  watched = &progress;
  steps_at_reset = step_count;
  for (fiber& each : fibers) {
    each.record->claims = 0;  // it picks the hand that a jammed insert drains
    each.record->slow_lookups = chance.below(1000);
  }
  detail::recent_thread()->claims = 0;
  detail::recent_thread()->slow_lookups = 0;
}

void choose_limits(dice& random) {
  detail::reclamation_limits& limits = detail::local_runtime().reclaimer->limits = {};
  if (!random.one_in(4)) {
    limits = {.review_period = random.pick({2U, 16U}),
              .fence_period = random.pick({8U, 64U}),
              .hazards_per_microsecond = ~0U,
              .idle_microseconds = 2000,
              .busy_writes = 256,
              .old_table_bytes = 16 << 10U};
  }
}

long most_in_a_bag() {
  const detail::reclamation_limits& limits = detail::local_runtime().reclaimer->limits;
  return 2 * long{limits.fence_period + limits.review_period};
}

void start(unsigned thread, std::function<void()> body) {
  fiber& fresh = fibers.at(thread);
  fresh.body = std::move(body);
  fresh.now = status::ready;
  fresh.wakes_at = virtual_time;
  fresh.steps_to_stop = never;
  fresh.trigger.reset();
  fresh.has_stopped = false;
  getcontext(&fresh.context);
  fresh.context.uc_stack.ss_sp = fresh.stack.data();
  fresh.context.uc_stack.ss_size = fresh.stack.size();
  makecontext(&fresh.context, enter, 0);
}

void run() {
  last_progress = 0;  // no stamp
  switch_from(home);
}

void stop_after(u64 steps, std::optional<event> trigger, scope on) {
  running->steps_to_stop = steps;
  running->stops_on = on;
  running->trigger = trigger;
}

bool was_stopped() { return running->has_stopped; }

unsigned stopped_threads() { return static_cast<unsigned>(std::ranges::count(fibers, status::stopped, &fiber::now)); }

void resume() {
  for (fiber& each : fibers) {
    if (each.now == status::stopped) {
      each.now = status::ready;
      each.wakes_at = virtual_time;
    }
  }
}

u64 steps() { return step_count; }
u64 count(event what) { return event_counts.at(static_cast<std::size_t>(what)); }

}  // namespace stress::scheduler

namespace stress {

void before_read(scope on) { scheduler::step(1, on); }
void before_write(scope on) { scheduler::step(scheduler::write_cost, on); }
void before_sleep() { scheduler::step(scheduler::turn_left + 1, scope::map); }

unsigned simulated_time() {
  return static_cast<unsigned>((scheduler::step_count - scheduler::steps_at_reset) / scheduler::steps_a_microsecond);
}

void on_event(bubble::detail::event what) {
  using namespace scheduler;
  if (running == nullptr) {
    return;
  }
  ++event_counts[static_cast<std::size_t>(what)];
  if (running->trigger == what) {
    running->trigger.reset();
  }
  if (what != event::probe && what != event::transferred && what != event::node_freed) {
    turn_left -= event_cost;
  }
}

}  // namespace stress
