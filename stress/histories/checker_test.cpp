// The checks can fail: on histories known to be bad, wherever trying every order finds none, and on
// maps with a planted fault.

#include <algorithm>
#include <iostream>
#include <numeric>

#include "campaign.hpp"
#include "workload.hpp"

namespace stress {
namespace {

fact saw(u32 begin, u32 end, u64 state) { return {(2 * begin) + 1, 2 * end, state}; }
fact wrote(u32 begin, u32 end, u64 before, u64 after) {
  return {(2 * begin) + 1, 2 * end, before, after, 0, effect::write};
}
fact cleared(u32 begin, u32 end) { return {(2 * begin) + 1, 2 * end, any_value, absent, 0, effect::may_erase}; }

void expect(bool linearizable, const std::string& name, std::vector<fact> facts) {
  if (check_key(facts).has_value() == linearizable) {
    fail((linearizable ? "rejected: " : "accepted: ") + name);
  }
}

void check_known_histories() {
  const fact inserted = wrote(0, 1, absent, 7);
  expect(false, "a key missed in transit", {inserted, saw(2, 3, absent), saw(4, 5, 7)});
  expect(false, "two inserts win", {wrote(0, 3, absent, 7), wrote(1, 2, absent, 8)});
  expect(false, "no insert wins", {saw(0, 3, any_value), saw(1, 2, any_value)});
  expect(false, "two erases win", {inserted, wrote(2, 5, any_value, absent), wrote(3, 4, any_value, absent)});
  expect(false, "a lost update", {inserted, wrote(2, 5, 7, 8), wrote(3, 4, 7, 9)});
  expect(false, "a stale read", {inserted, wrote(2, 3, 7, 8), saw(4, 5, 7)});
  expect(false, "a resurrection", {inserted, wrote(2, 3, any_value, absent), saw(4, 5, 7)});
  expect(false, "a value from nowhere", {inserted, saw(2, 3, 8)});
  expect(false, "a value from the future", {saw(0, 1, 7), wrote(2, 3, absent, 7)});
  expect(false, "new, then old", {inserted, wrote(2, 9, any_value, 8), saw(3, 4, 8), saw(5, 6, 7)});
  expect(false, "an insert that flickers", {wrote(0, 9, absent, 7), saw(1, 2, 7), saw(3, 4, absent)});
  expect(false, "a clear that acts late", {inserted, cleared(2, 3), saw(4, 5, 7), saw(6, 7, absent)});
  expect(true, "old, then new", {inserted, wrote(2, 9, any_value, 8), saw(3, 4, 7), saw(5, 6, 8)});
  expect(true, "a clear that erases twice", {inserted, cleared(2, 9), wrote(3, 4, absent, 8), saw(10, 11, absent)});
  expect(true, "a clear before a slow insert", {inserted, cleared(2, 3), wrote(2, 9, absent, 8), saw(4, 5, any_value)});
}

bool some_order_works(const std::vector<fact>& facts) {
  std::vector<const fact*> all(facts.size());
  std::iota(all.begin(), all.end(), facts.data());
  const auto precedes = [](const fact& first, const fact& second) { return first.end < second.begin; };
  return has_order(std::span(all), precedes, [](const fact&, const fact&) { return true; });
}

/// A sequential history with its calls stretched to overlap, and one of them then changed at random.
std::vector<fact> nearly_right_history(dice& random) {
  const u32 values = random.pick({1U, 3U, 100U});
  const u32 stretch = 1 + random.below(8);
  std::vector<fact> facts(2 + random.below(8));
  u64 state = absent;
  u32 time = stretch;
  for (fact& f : facts) {
    ++time;
    f = saw(time - random.below(stretch), time + 1, state != absent && random.one_in(2) ? any_value : state);
    f.end += 2 * random.below(stretch);
    f.what = random.pick({effect::read, effect::read, effect::write, effect::write, effect::write, effect::may_erase});
    if (f.what != effect::read) {
      state = f.after = f.what == effect::may_erase || random.one_in(4) ? absent : 1 + random.below(values);
    }
  }
  const u64 other = facts[random.below(facts.size())].after;
  facts[random.below(facts.size())].before = random.one_in(4) ? any_value : other;
  return facts;
}

void compare_with_every_order(u64 seed) {
  constexpr unsigned histories = 200'000;
  dice random(seed);
  unsigned good = 0;
  for (unsigned i = 0; i < histories; ++i) {
    const std::vector<fact> facts = nearly_right_history(random);
    const bool linearizable = some_order_works(facts);
    expect(linearizable, "random history " + std::to_string(i), facts);
    good += linearizable ? 1 : 0;
  }
  if (good < histories / 10 || histories - good < histories / 10) {
    fail("the random histories are nearly all good, or nearly all bad");
  }
  std::cout << "agreed with exhaustive search on " << good << " good and " << histories - good << " bad histories\n";
}

/// A real map, but for one kind of call, which now and then goes wrong.
class faulty final : public subject {
 public:
  faulty(std::unique_ptr<subject> real, call broken, bool repeats)
      : real_(std::move(real)), broken_(broken), repeats_(repeats) {}

  /// The fault is to answer for the wrong key.
  reply apply(const request& asked) override {
    return real_->apply({asked.what, asked.key ^ (strikes(asked.what) ? 1U : 0U), asked.value, asked.expected});
  }
  std::size_t find_many(std::span<const u64> keys, const visitor& f) override {
    return real_->find_many(keys, spoil(call::find_many, f));
  }
  void for_each(const visitor& f) override { real_->for_each(spoil(call::for_each, f)); }
  void iterate(const visitor& f, unsigned splits) override { real_->iterate(spoil(call::iterate, f), splits); }
  std::size_t erase_if(const visitor& pred) override { return real_->erase_if(spoil(call::erase_if, pred)); }
  void clear() override {
    real_->erase_if([&](u64, u64) { return !strikes(call::clear); });
  }
  void reserve(std::size_t entries) override { real_->reserve(entries); }
  void shrink_to_fit() override { real_->shrink_to_fit(); }
  void reclaim() override { broken_ == call::reclaim ? void() : real_->reclaim(); }
  std::size_t size() override { return real_->size(); }
  bubble::table_stats stats() override { return real_->stats(); }

 private:
  bool strikes(call what) { return what == broken_ && ++chances_ % 4 == 0; }

  /// Skips a visit, or makes it twice.
  visitor spoil(call what, const visitor& f) {
    return [this, what, &f](u64 key, u64 value) {
      return strikes(what) ? repeats_ && (f(key, value), f(key, value)) : f(key, value);
    };
  }

  std::unique_ptr<subject> real_;
  call broken_;
  bool repeats_;
  unsigned chances_ = 0;
};

bool passes_with(call broken, bool repeats = false) {
  workload work(1, 1, 8000);
  work.plan = {.kept = storage::nodes, .options = {.seed = 1}};
  work.chores = {call::for_each, call::iterate, call::erase_if, call::clear};
  work.chore_period = 500;
  work.calls_each = 20'000;
  heap memory;
  history record(work.plan, work.keys, std::make_unique<faulty>(make_subject(work.plan, memory), broken, repeats),
                 memory);
  driver(work, record.shared).run(record.add_recorder(1));
  return record.verdict().empty();
}

void check_planted_faults() {
  for (std::size_t i = 0; i < call_names.size(); ++i) {
    const auto broken = static_cast<call>(i);
    const bool has_fault = broken != call::reserve && broken != call::shrink_to_fit;  // the controls
    if (passes_with(broken) == has_fault) {
      fail(std::string(has_fault ? "missed a fault in " : "found a fault in a sound ") + call_names[i]);
    }
  }
  if (passes_with(call::for_each, true) || passes_with(call::find_many, true)) {
    fail("missed a repeated visit");
  }
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) {
  using namespace stress;
  for (campaign rounds(argc, argv, {}); rounds.next_round();) {
    rounds.announce("the checker's own test");
    check_known_histories();
    check_planted_faults();
    compare_with_every_order(rounds.seed());
  }
}
