#pragma once

// The paper's first algorithm. It has a fixed d, and its core is the top two choices.

#include "table/policies/choices.hpp"

namespace bubble::detail {

template <layout L>
target basic_bubble_up(choices<L>& among) {
  if (const target free = among.best_free(among.next_up(), among.core)) {
    return free;
  }
  return among.in_bucket(among.walk.came_from == among.core ? among.core + 1 : among.core);
}

}  // namespace bubble::detail
