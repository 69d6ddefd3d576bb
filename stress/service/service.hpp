#pragma once

// An imitation of a long-lived service, whose work depends on its settings alone.
//
// Time passes in steps. In every step four threads look up, replace, erase and insert keys in a few of the maps, and
// keep some handles. Four steps make a turn, in which one map peaks and falls back to a few survivors, and another may
// be destroyed and built again. A round gives each map a turn. Every round after the first holds the same numbers of
// entries at the same steps, so memory has no reason to rise.

#include <memory>
#include <thread>
#include <vector>

#include "process.hpp"
#include "store.hpp"

namespace stress {

struct service_settings {
  u64 seed = 1;
  u64 maps = 300;
  u64 peak = 80'000;  ///< the most entries that a peak adds to a map
  bool no_timer = false;

  static constexpr u64 steps_in_turn = 4;
  [[nodiscard]] u64 steps_in_round() const { return maps * steps_in_turn; }
};

class service {
 public:
  service(library from, const service_settings& settings);
  service(const service&) = delete;
  service& operator=(const service&) = delete;
  ~service();

  /// Returns the number of entries afterwards. If any call gives a wrong result, it says which and aborts.
  u64 step();

 private:
  /// A map's keys are divided into lanes, each of which has one thread in a step. So threads share every map, and yet
  /// each knows what its calls must return.
  static constexpr unsigned lanes = 4;
  static constexpr unsigned lasting_threads = 2;  ///< the other lanes get a new thread in every step
  static constexpr std::size_t places_in_lane = 8;

  /// A map, and what it should hold.
  struct tenant {
    shape what{};
    u64 usual = 0;   ///< The usual keys are this many, and consecutive...
    u64 oldest = 0;  ///< ...from this one.
    u64 peak = 0;
    u64 visits = 0;
    bool has_survivors = false;
    std::unique_ptr<store> map;
    std::array<std::optional<u64>, lanes * places_in_lane> kept;
  };

  enum class stage { rise, top, fall, rebuild };

  [[nodiscard]] u64 turn() const { return step_ / service_settings::steps_in_turn; }
  [[nodiscard]] u64 round() const { return step_ / settings_.steps_in_round(); }
  [[nodiscard]] stage current_stage() const { return static_cast<stage>(step_ % service_settings::steps_in_turn); }
  tenant& peaking() { return tenants_[turn() % tenants_.size()]; }
  [[nodiscard]] u64 value_for(const tenant& t, u64 key) const;
  void expect(bool right, const char* call, const tenant& t, u64 key) const;

  void build(tenant& t);
  void choose_busy_maps();
  void work(unsigned thread);
  void serve(tenant& t, unsigned lane);
  void rise(tenant& t, unsigned lane);
  void fall(tenant& t, unsigned lane);
  void tick_timer();
  u64 count_entries();

  library library_;
  service_settings settings_;
  dice dice_;
  u64 step_ = 0;
  bool stopping_ = false;
  std::vector<tenant> tenants_;
  std::vector<tenant*> busy_;
  barrier between_steps_{lasting_threads + 1};
  std::vector<std::thread> lasting_;
};

}  // namespace stress
