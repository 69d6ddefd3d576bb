#include "trial.hpp"

#include <optional>

#include "event_names.hpp"

namespace check {
namespace {

/// Set only while a scenario's threads run.
event_counts* counted = nullptr;
bool refusing = false;

using stress::absent;

/// What a call leaves, if it writes, having found its key present or not.
std::optional<u64> written_by(verb what, bool present, u64 value) {
  using enum verb;
  const bool inserts = what == insert || what == emplace || what == obtain || what == toggle;
  if (what == assign || what == exchange || (present ? what == update : inserts)) {
    return value;
  }
  return present && (what == erase || what == extract || what == toggle || what == clear) ? std::optional(absent)
                                                                                          : std::nullopt;
}

}  // namespace

const char* name_of(event what) { return stress::event_names[static_cast<std::size_t>(what)]; }

bool allocation_fails() { return refusing && sim::vary(8) == 1; }

trial::trial(const scenario& given) : given_(given), plan_(given) {}

sim::team trial::plan() {
  if (given_.is_drawn) {
    plan_ = given_;
    draw_scenario(plan_);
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
    present += history_.back().before != absent ? 1U : 0U;
  }
  sim::require(map_->size() == present, "size() is wrong at the end");
  // This finishes any migration, so sometimes leave the destructor to meet one.
  if (sim::vary(4) != 1) {
    sim::require(map_->scan().size() == present, "the last iteration does not meet each key once");
  }
  for (unsigned key = 0; key < plan_.keys.size(); ++key) {
    check_key(key);
  }
  map_.reset();
  if (clock_ != nullptr) {
    sim::deallocate(clock_, sizeof(sim::cell));
  }
}

/// A call that finds a value must also see what its writer had done before.
void trial::check_key(unsigned key) const {
  std::vector<const step*> steps;
  for (const step& each : history_) {
    each.key == key ? steps.push_back(&each) : void();
  }
  const auto precedes = [](const step& first, const step& second) { return first.ended.happens_before(second.began); };
  const auto may_see = [](const step& write, const step& read) { return write.began.happens_before(read.ended); };
  if (!has_order(std::span(steps), precedes, may_see)) {
    std::string report = "not linearizable, key " + std::to_string(key);
    for (const step* each : steps) {
      report += "\n  call " + std::to_string(each->number) + ": " + verb_names.at(each->source) + ' ' + describe(*each);
    }
    sim::fail(report);
  }
  const auto erases = [](const step* each) { return each->what == stress::effect::write && each->after == absent; };
  sim::require(std::ranges::count(scanned_twice_, key) == 0 || std::ranges::any_of(steps, erases),
               "an iteration met a permanent key twice");
}

sim::moment trial::mark() {
  if (clock_ != nullptr) {
    clock_->synchronize();
  }
  return sim::now();
}

void trial::perform(call what) {
  sim::preempt_early();
  step done{{.source = static_cast<unsigned char>(what.what)}, plan_.one_value ? 1 : ++calls_, mark(), {}};
  if (sim::tracing()) {
    sim::trace("call " + std::to_string(done.number) + ": " + verb_names.at(done.source) + ' ' +
               std::to_string(what.argument));
  }
  try {
    if (part_) {
      part_->perform(what);
    } else if (what.what <= verb::hold) {
      const observation seen = map_->apply(what, done.number);
      done.ended = mark();
      record(done, seen);
    } else if (what.what == verb::scan || what.what == verb::iterate) {
      record_scan(map_->scan(what.what), done);
    } else if (what.what == verb::clear) {
      const std::size_t erased = map_->clear();
      done.ended = mark();
      sim::require(erased <= plan_.keys.size() && erased + 1 >= plan_.keys.size(), "clear() miscounted");
      for (unsigned key = 0; key < plan_.keys.size(); ++key) {
        record(done, {key, key != what.argument || erased == plan_.keys.size()});
      }
    } else if (what.what == verb::nonempty) {
      sim::require(map_->size() != 0, "size() was 0 although a key was present throughout");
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

void trial::record(step done, observation seen) {
  const std::optional<u64> after = written_by(static_cast<verb>(done.source), seen.present, done.number);
  done.key = seen.key;
  done.before = !seen.present ? absent : seen.value != 0 ? seen.value : stress::any_value;
  done.after = after.value_or(absent);
  done.what = after ? stress::effect::write : stress::effect::read;
  history_.push_back(done);
}

/// An iteration is a find of each key, at some time between its start and its end.
void trial::record_scan(const std::vector<observation>& seen, step whole) {
  whole.ended = mark();
  for (const observation& each : seen) {
    record(whole, each);
  }
  for (unsigned key = 0; key < plan_.keys.size(); ++key) {
    const auto times = std::ranges::count(seen, key, &observation::key);
    if (times == 0) {
      record(whole, {key});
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
