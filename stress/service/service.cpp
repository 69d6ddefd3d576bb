#include "service.hpp"

#include <algorithm>
#include <cinttypes>

namespace stress {
namespace {

constexpr std::array shapes{shape::counters, shape::records, shape::locked_records,
                            shape::sessions, shape::paths,   shape::members};

constexpr u64 survivor_spacing = 997;  // a prime, so that survivors fall in every lane
constexpr unsigned step_bits = 16;

/// The keys of a peak lie above all usual keys. Odd and even rounds have different ones, because the survivors of one
/// peak stay until the next falls.
u64 peak_key(u64 round, u64 index) { return ((2 + (round % 2)) << 40U) + index; }

/// How many of a busy map's usual keys give way to new ones in a step.
u64 turnover(u64 usual) { return std::min<u64>(usual / 2, 200); }

}  // namespace

service::service(library from, const service_settings& settings)
    : library_(from), settings_(settings), dice_(settings.seed), tenants_(settings.maps) {
  for (std::size_t i = 0; i < tenants_.size(); ++i) {
    tenant& t = tenants_[i];
    t.what = shapes.at(i % shapes.size());
    // Most maps are small, and a few have thousands of entries.
    t.usual = 8 + dice_.below(dice_.pick<u64>({10, 10, 100, 100, 1000, 1000, 10'000}));
    t.peak = settings.peak - dice_.below(settings.peak * 3 / 4);
    build(t);
  }
  for (unsigned thread = 0; thread < lasting_threads; ++thread) {
    lasting_.emplace_back([this, thread] {
      for (between_steps_.wait(); !stopping_; between_steps_.wait()) {
        work(thread);
        between_steps_.wait();
      }
    });
  }
}

service::~service() {
  stopping_ = true;
  between_steps_.wait();
  for (std::thread& thread : lasting_) thread.join();
}

u64 service::step() {
  // Half of the maps last for the whole run. The others are rebuilt half a round after their peak.
  const std::size_t opposite = (turn() + (tenants_.size() / 2)) % tenants_.size();
  if (current_stage() == stage::rebuild && opposite / shapes.size() % 2 == 0) {
    build(tenants_[opposite]);
  }
  choose_busy_maps();

  between_steps_.wait();
  std::vector<std::thread> passing;
  for (unsigned thread = lasting_threads; thread < lanes; ++thread) {
    passing.emplace_back([this, thread] { work(thread); });
  }
  if (!settings_.no_timer) {
    tick_timer();
  }
  for (std::thread& thread : passing) thread.join();
  between_steps_.wait();

  for (tenant* t : busy_) {
    t->oldest += turnover(t->usual);
    ++t->visits;
  }
  peaking().has_survivors |= current_stage() == stage::fall;
  const u64 entries = count_entries();
  ++step_;
  return entries;
}

/// A value tells its key and the step that wrote it. In a set the key is all that there is.
u64 service::value_for(const tenant& t, u64 key) const {
  return t.what == shape::members ? key : (key << step_bits) | (step_ % (1U << step_bits));
}

void service::expect(bool right, const char* call, const tenant& t, u64 key) const {
  if (!right) {
    std::fprintf(stderr, "%s: wrong result of %s in step %" PRIu64 ", map %td, key %" PRIu64 "\n",
                 library_ == library::bubble ? "bubble" : "oneTBB", call, step_, &t - tenants_.data(), key);
    std::abort();
  }
}

void service::build(tenant& t) {
  t.map = make_store(library_, t.what, t.kept.size());
  t.kept = {};
  t.has_survivors = false;
  for (u64 key = t.oldest; key < t.oldest + t.usual; ++key) {
    expect(t.map->insert(key, value_for(t, key)), "insert", t, key);
  }
}

/// In each round a third of the maps get no requests, and so are left with whatever their last writers left.
void service::choose_busy_maps() {
  busy_.clear();
  for (std::size_t draw = 0; draw < 4 + (tenants_.size() / 32); ++draw) {
    const std::size_t index = dice_.below(tenants_.size());
    const bool idle = ((index / shapes.size()) + round()) % 3 == 0;
    if (!idle && std::ranges::find(busy_, &tenants_[index]) == busy_.end()) {
      busy_.push_back(&tenants_[index]);
    }
  }
}

void service::work(unsigned thread) {
  // The lanes rotate, so that a thread erases what others inserted, and releases handles that others took.
  const auto lane = static_cast<unsigned>((thread + step_ + turn()) % lanes);
  if (current_stage() == stage::rise) {
    rise(peaking(), lane);
  } else if (current_stage() == stage::fall) {
    fall(peaking(), lane);
  }
  for (tenant* t : busy_) serve(*t, lane);
}

void service::serve(tenant& t, unsigned lane) {
  store& map = *t.map;
  for (u64 old = t.oldest + lane; old < t.oldest + turnover(t.usual); old += lanes) {
    const std::optional<u64> found = map.find(old);
    expect(found && *found >> (t.what == shape::members ? 0 : step_bits) == old, "find", t, old);
    expect(!map.assign(old, value_for(t, old)), "assign", t, old);
    expect(map.find(old) == value_for(t, old), "find after assign", t, old);
    if (old == t.oldest + lane) {  // this handle outlives its entry by several visits
      const std::size_t place = (lane * places_in_lane) + (t.visits % places_in_lane);
      expect(map.kept(place) == t.kept.at(place), "a kept handle", t, old);
      map.keep(place, old);
      t.kept.at(place) = value_for(t, old);
    }
    expect(map.erase(old), "erase", t, old);
    expect(!map.find(old), "find after erase", t, old);
    const u64 fresh = old + t.usual;
    expect(map.insert(fresh, value_for(t, fresh)), "insert", t, fresh);
  }
}

void service::rise(tenant& t, unsigned lane) {
  for (u64 index = lane; index < t.peak; index += lanes) {
    const u64 key = peak_key(round(), index);
    expect(t.map->insert(key, value_for(t, key)), "insert", t, key);
  }
}

void service::fall(tenant& t, unsigned lane) {
  for (u64 index = lane; index < t.peak; index += lanes) {
    // Where an entry survives, the survivor of the last peak goes in its place.
    const bool survives = index % survivor_spacing == 0;
    const u64 key = peak_key(survives ? round() + 1 : round(), index);
    expect(t.map->erase(key) == (!survives || t.has_survivors), "erase", t, key);
  }
}

/// The timer shrinks two maps beside the writers. It follows the steps and not the clock, so that a busy machine does
/// not change how often a map is shrunk.
void service::tick_timer() {
  for (u64 i = 0; i < 2; ++i) tenants_[((2 * step_) + i) % tenants_.size()].map->shrink_to_fit();
}

u64 service::count_entries() {
  u64 total = 0;
  for (const tenant& t : tenants_) {
    const u64 survivors = t.has_survivors ? (t.peak + survivor_spacing - 1) / survivor_spacing : 0;
    const bool at_peak = &t == &peaking() && current_stage() < stage::fall;
    const u64 size = t.map->size();
    expect(size == t.usual + survivors + (at_peak ? t.peak : 0), "size", t, 0);
    total += size;
  }
  return total;
}

}  // namespace stress
