#pragma once

// The paper's first algorithm: a fixed d, of which the top two choices are the core.

#include "table/choices.hpp"

namespace bubble::detail {

template <layout L>
target basic_bubble_up(choices<L>& among) {
  if (const target free = among.best_free(among.above(among.walk.left), among.core)) {
    return free;
  }
  return among.in_bucket(among.walk.left == among.core ? among.core + 1 : among.core);
}

}  // namespace bubble::detail
