#include "recorder.hpp"

#include <algorithm>

namespace stress {
namespace {

/// The nearest call that a set has.
call on_a_set(call what) {
  switch (what) {
    case call::update:
    case call::compare_exchange:
      return call::contains;
    case call::insert_or_assign:
    case call::exchange:
    case call::compute:
    case call::upsert:
    case call::fetch_add:
      return call::insert;
    case call::erase_key_if:
    case call::extract:
      return call::erase;
    default:
      return what;
  }
}

/// The nearest call that may run beside others on a concurrent_unordered_map, which then neither erases nor assigns.
call on_an_unordered_map(call what) {
  switch (what) {
    case call::get:
    case call::update:
    case call::compare_exchange:
    case call::erase:
    case call::erase_key_if:
    case call::extract:
      return call::find;
    case call::insert_or_assign:
    case call::exchange:
    case call::compute:
    case call::upsert:
    case call::fetch_add:
      return call::get_or_emplace;
    case call::erase_if:
    case call::clear:
      return call::iterate;
    default:
      return what;
  }
}

struct transition {
  u64 before;
  std::optional<u64> after = std::nullopt;
};

/// The sequential specification, read backwards: the step that a call must have taken to reply so.
transition implied_by(const request& asked, const reply& got) {
  const u64 value = asked.value;
  switch (asked.what) {
    case call::contains:
      return {got.result ? any_value : absent};
    case call::insert:
    case call::try_emplace:
    case call::emplace:
      return got.result ? transition{absent, value} : transition{any_value};
    case call::get_or_emplace:
      return got.result ? transition{absent, value} : transition{got.seen};
    case call::exchange:
      return {got.seen, value};
    case call::compute:
      return !computes_nothing(value) ? transition{got.seen, value}
             : got.result             ? transition{got.seen, absent}
                                      : transition{absent};
    case call::insert_or_assign:
      return {got.result ? absent : any_value, value};
    case call::update:
      return got.result ? transition{got.seen, value} : transition{absent};
    case call::upsert:
      return {got.result ? absent : got.seen, value};
    case call::compare_exchange:
      return got.result ? transition{asked.expected, value}
                        : transition{got.seen == asked.expected ? absent : got.seen};
    case call::fetch_add:
      return {got.seen, got.seen + value};
    case call::erase:
      return got.result ? transition{any_value, absent} : transition{absent};
    case call::erase_key_if:  // a predicate that held of a value since replaced is followed by a miss
      return got.result ? transition{got.seen, absent} : transition{is_odd(got.seen) ? absent : got.seen};
    case call::extract:
      return got.result ? transition{got.seen, absent} : transition{absent};
    default:
      return {got.seen};
  }
}

/// Whether the result agrees with what the callback, or `expected`, was given.
bool coherent(const request& asked, const reply& got) {
  switch (asked.what) {
    case call::find:
    case call::visit:
    case call::get:
    case call::exchange:
    case call::compute:
    case call::extract:
      return got.result == (got.seen != absent);
    case call::get_or_emplace:
      return got.result ? got.seen == asked.value : got.seen != absent;
    case call::update:
      return !got.result || got.seen != absent;
    case call::upsert:
      return got.result || got.seen != absent;
    case call::compare_exchange:
      return !got.result || got.seen == asked.expected;
    case call::erase_key_if:
      return !got.result || is_odd(got.seen);
    default:
      return true;
  }
}

}  // namespace

recorder::recorder(stage& shared, unsigned thread, u64 seed) : random(seed), stage_(shared), visits_(shared.keys) {
  current_.thread = static_cast<unsigned char>(thread);
}

int recorder::perform(call what, u32 key) {
  what = stage_.plan.set ? on_a_set(what) : what;
  what = stage_.plan.unordered ? on_an_unordered_map(what) : what;
  // An insert and then an erase under one accessor is not atomic, since `count` does not wait.
  what = stage_.plan.locking && what == call::compute ? call::exchange : what;
  u64 expected = absent;
  if (what == call::compare_exchange) {
    perform(call::find, key);
    expected = last_seen_ == absent || random.one_in(4) ? random.next() : last_seen_;
  }
  ++calls;
  current_.source = static_cast<unsigned char>(what);
  current_.begin = stage_.clock.begin();
  switch (what) {
    case call::find_many:
      find_many(key);
      return 0;
    case call::for_each:
    case call::iterate:
    case call::erase_if:
      scan(what);
      return 0;
    case call::clear:
      clear();
      return 0;
    case call::reserve:
      stage_.map->reserve(key);
      return 0;
    case call::shrink_to_fit:
      stage_.map->shrink_to_fit();
      return 0;
    case call::reclaim:
      stage_.map->reclaim();
      return 0;
    default:
      return single_key(what, key, expected);
  }
}

int recorder::single_key(call what, u32 key, u64 expected) {
  // Random values are all different, so a stale or resurrected one cannot pass for another.
  const request asked{what, key, stage_.plan.set ? member : random.next(), expected};
  last_key = key;
  transition step{absent};
  try {
    const reply got = stage_.map->apply(asked);
    require(coherent(asked, got), "a call's result contradicts the value that it showed");
    last_seen_ = got.seen;
    step = implied_by(asked, got);
  } catch (const bubble::table_full&) {  // no effect, and only for a key that was absent
    require(!stage_.plan.options.growable, "a growable map threw table_full");
    ++refusals;
  }
  current_.end = stage_.clock.end();
  add(step.after ? effect::write : effect::read, key, step.before, step.after.value_or(absent));
  return step.after ? int{*step.after != absent} - int{step.before != absent} : 0;
}

void recorder::find_many(u32 first_key) {
  constexpr std::size_t most = 40;  // more than the map's pipeline holds
  std::array<u64, most> keys{first_key};
  struct {
    std::array<u64, most> values{};
    std::size_t count = 0;
  } hits;
  const std::size_t count = 1 + random.below(random.one_in(16) ? most : 3);
  std::generate_n(keys.begin() + 1, count - 1, [&] { return random.below(stage_.keys); });
  const std::size_t returned = stage_.map->find_many({keys.data(), count}, [&hits](u64 index, u64 value) {
    hits.values.at(index) = value;
    ++hits.count;
    return true;
  });
  current_.end = stage_.clock.end();
  for (std::size_t i = 0; i < count; ++i) {
    add(effect::read, keys[i], hits.values[i]);
  }
  const std::size_t misses = static_cast<std::size_t>(std::ranges::count(hits.values, absent));
  require(returned == hits.count && returned == most - misses, "find_many miscounted its hits");
}

// "A key present throughout is visited exactly once" is the same as "any other number of visits
// means that the key was absent at some moment", which is a fact like any other.
void recorder::scan(call what) {
  std::ranges::fill(visits_, key_visits{});
  const std::size_t first_fact = facts.size();
  const u64 salt = random.next();
  std::size_t condemned = 0;
  const auto visit = [&](u64 key, u64 value) {
    if (key >= stage_.keys) {
      require(false, "an iteration showed a key that nobody inserted");
      return false;
    }
    current_.end = stage_.clock.end();
    add(effect::read, key, value);
    const bool condemn = what == call::erase_if && dice(salt + key + value).one_in(8);
    visits_[key] = {visits_[key].count + 1, condemn};
    if (condemn) {
      ++condemned;
      add(effect::may_erase, key, value);
    }
    return condemn;
  };
  std::size_t erased = 0;
  if (what == call::for_each) {
    stage_.map->for_each(std::ref(visit));
  } else if (what == call::iterate) {
    stage_.map->iterate(std::ref(visit), random.below(3));
  } else {
    erased = stage_.map->erase_if(std::ref(visit));
  }
  const u32 end = current_.end = stage_.clock.end();

  for (fact& each : std::span(facts).subspan(first_fact)) {
    each.end = each.what == effect::may_erase ? end : each.end;
  }
  require(erased <= condemned, "erase_if counted more erases than its predicate allowed");
  for (u32 key = 0; key < stage_.keys; ++key) {
    const key_visits seen = visits_[key];
    // The other maps promise this only of a key that is present throughout.
    require(seen.count <= 1 || !stage_.plan.unordered, "an iteration met an entry twice");
    // A predicate, unlike a visitor, may run again for a key that has changed.
    if (seen.count == 0 || seen.condemned || (seen.count > 1 && what != call::erase_if)) {
      add(effect::read, key, absent);
    }
  }
}

void recorder::clear() {
  stage_.map->clear();
  current_.end = stage_.clock.end();
  for (u32 key = 0; key < stage_.keys; ++key) {
    add(effect::may_erase, key, any_value);
    add(effect::read, key, absent);
  }
}

void recorder::add(effect what, u64 key, u64 before, u64 after) {
  fact& added = facts.emplace_back(current_);
  added.what = what;
  added.key = static_cast<u32>(key);
  added.before = before;
  added.after = after;
}

void recorder::require(bool holds, const char* otherwise) {
  if (!holds && complaint == nullptr) {
    complaint = otherwise;
  }
}

}  // namespace stress
