#include "evictions.hpp"
#include "homes.hpp"
#include "locks.hpp"
#include "memory.hpp"
#include "migrations.hpp"
#include "nodes.hpp"
#include "rivals.hpp"
#include "stalls.hpp"

namespace check {

std::vector<scenario> all_scenarios() {
  using namespace written;
  scenarios all;
  for (const scenarios& group : {evictions(), rivals(), homes(), long_stalls(), migrations(), iterations(), nodes(),
                                 open_values(), locks(), pools(), arenas(), registries(), policies()}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  all.push_back(real_layout());
  all.push_back({.name = "random_programs",
                 .reaches = {jammed, transfer_descended, hand_frozen},
                 .weight = 12,
                 .draw = draw_scenario});
  return all;
}

}  // namespace check
