#include "papers/counts.hpp"

#include <bubble/detail/platform/atomics.hpp>

void stress::before_read(scope /*on*/) {}
void stress::before_write(scope /*on*/) {}
unsigned stress::simulated_time() { return 0; }

void stress::on_event(papers::event what) {
  using namespace papers;
  ++counts[what];
  if (what == event::stashed && counts.stash() > counts.deepest_stash) {
    counts.deepest_stash = counts.stash();
  }
  if (what == event::swap && after_swap != nullptr) {
    after_swap();
  }
}
