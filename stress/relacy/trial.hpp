#pragma once

#include "../common/facts.hpp"
#include "subject.hpp"

namespace check {

using event_counts = std::array<u64, static_cast<std::size_t>(event::count)>;

const char* name_of(event what);

/// A fact that happens-before orders, in place of its stamps. `source` is a verb.
struct step : stress::fact {
  u64 number;  ///< of the call, which is the value that it stores
  sim::moment began;
  sim::moment ended;
};

/// Runs a scenario in each schedule, and checks what its calls return and what they leave.
class trial final : public sim::program {
 public:
  explicit trial(const scenario& given);

  sim::team plan() override;
  void before() override;
  void thread(unsigned index) override;
  void after() override;

  /// The branches that its threads took, over all schedules.
  event_counts events{};

 private:
  void perform(call what);
  void record(step done, observation seen);
  void record_scan(const std::vector<observation>& seen, step whole);
  void check_key(unsigned key) const;
  sim::moment mark();

  const scenario& given_;
  scenario plan_;
  std::unique_ptr<subject> map_;
  std::unique_ptr<part> part_;  ///< in place of a map
  sim::cell* clock_ = nullptr;  ///< if there is one, calls that do not overlap are ordered
  u64 calls_ = 0;               ///< a write stores its number
  std::vector<step> history_;
  std::vector<unsigned> scanned_twice_;
};

}  // namespace check
