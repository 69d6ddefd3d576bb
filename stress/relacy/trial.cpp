#include "trial.hpp"

#include <algorithm>

#include "event_names.hpp"

namespace check {
namespace {

/// Set only while a scenario's threads run.
event_counts* counted = nullptr;
bool refusing = false;

}  // namespace

const char* name_of(event what) { return stress::event_names[static_cast<std::size_t>(what)]; }

bool allocation_fails() { return refusing && sim::vary(8) == 1; }

trial::trial(const scenario& given) : given_(given), plan_(given) {}

sim::team trial::plan() {
  if (given_.draw != nullptr) {
    plan_ = given_;
    given_.draw(plan_);
  }
  return {static_cast<unsigned>(plan_.threads.size()), plan_.start_in_order};
}

void trial::before() {
  constexpr int endless = 1000;
  if (part_ = make_part(plan_); part_) {
    std::ranges::for_each(plan_.setup, [&](call what) { perform(what); });
    counted = &events;
    refusing = plan_.may_refuse;
    return;
  }
  history_.clear();
  scanned_twice_.clear();
  calls_ = 0;
  // The clock makes real time count, but its orderings could hide a missing one in the library.
  clock_ = plan_.clocked && sim::vary(2) == 0
               ? std::construct_at(static_cast<sim::cell*>(sim::allocate(sizeof(sim::cell))))
               : nullptr;
  map_ = plan_.map == map_kind::cache_line ? make_real_subject(plan_) : make_toy_subject(plan_);
  if (plan_.slots != 0) {
    map_->maintain({verb::reserve, plan_.slots - 1});
    map_->grant_credit(endless);
  }
  for (const call what : plan_.setup) {
    perform(what);
  }
  map_->grant_credit(plan_.checks_load ? 0 : endless);
  counted = &events;
  refusing = plan_.may_refuse;
}

void trial::thread(unsigned index) {
  if (index < plan_.preempted.size()) {
    sim::allow(plan_.preempted[index]);
  }
  for (const call what : plan_.threads[index]) {
    perform(what);
  }
}

void trial::after() {
  counted = nullptr;
  refusing = false;
  if (part_) {
    part_->finish();
    part_.reset();
    return;
  }
  map_->check_at_rest();
  sim::require(map_->garbage() <= plan_.most_garbage, "reclaim() left a node that had been retired before it began");
  std::size_t present = 0;
  for (unsigned key = 0; key < plan_.keys.size(); ++key) {
    map_->maintain({verb::release, key});
    perform({verb::find, key});
    present += history_.back().seen.present ? 1U : 0U;
  }
  sim::require(map_->size() == present, "size() is wrong at the end");
  // This finishes any migration, so sometimes leave the destructor to meet one.
  if (sim::vary(4) != 1) {
    sim::require(map_->scan().size() == present, "the last iteration does not meet each key once");
  }
  for (unsigned key = 0; key < plan_.keys.size(); ++key) {
    if (!linearizable(history_, key)) {
      sim::fail("not linearizable" + describe(history_, key));
    }
  }
  for (const unsigned key : scanned_twice_) {
    const auto erased = [&](const step& s) {
      return (s.what == verb::erase || s.what == verb::extract || s.what == verb::toggle) && s.seen.key == key &&
             s.seen.present;
    };
    sim::require(std::ranges::any_of(history_, erased), "an iteration met a permanent key twice");
  }
  map_.reset();
  if (clock_ != nullptr) {
    sim::deallocate(clock_, sizeof(sim::cell));
  }
}

sim::moment trial::mark() {
  if (clock_ != nullptr) {
    clock_->synchronize();
  }
  return sim::now();
}

void trial::perform(call what) {
  sim::preempt_early();
  step done{what.what, {what.argument}, plan_.one_value ? 1 : ++calls_, mark(), {}};
  if (sim::tracing()) {
    sim::trace("call " + std::to_string(done.written) + ": " + describe(what));
  }
  try {
    if (part_) {
      part_->perform(what);
    } else if (what.what <= verb::hold) {
      done.seen = map_->apply(what, done.written);
      done.end = mark();
      history_.push_back(done);
    } else if (what.what == verb::scan || what.what == verb::iterate) {
      record_scan(map_->scan(what.what), done);
    } else if (what.what == verb::size) {
      sim::require(map_->size() <= what.argument, "size() counted more keys than were ever present");
    } else {
      map_->maintain(what);
    }
  } catch (const bubble::table_full&) {
    sim::require(plan_.may_refuse, "table_full was thrown although there was room");
  } catch (const std::bad_alloc&) {
    // Left out of the history, since the call must have had no effect.
  }
}

/// An iteration is a find of each key, at some time between its start and its end.
void trial::record_scan(const std::vector<sighting>& seen, step whole) {
  whole.end = mark();
  for (const sighting& each : seen) {
    whole.seen = each;
    history_.push_back(whole);
  }
  for (unsigned key = 0; key < plan_.keys.size(); ++key) {
    const auto times = std::ranges::count(seen, key, &sighting::key);
    if (times == 0) {
      whole.seen = {key};
      history_.push_back(whole);
    } else if (times > 1) {
      scanned_twice_.push_back(key);
    }
  }
}

}  // namespace check

namespace bubble::detail {

void note(event what) {
  if (check::counted != nullptr) {
    ++(*check::counted)[static_cast<std::size_t>(what)];
  }
  if (sim::tracing()) {
    sim::trace(std::string("  ") + check::name_of(what));
  }
}

}  // namespace bubble::detail
