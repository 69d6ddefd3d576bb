// The method: workers take short turns at one row, and are compared round by round.
#pragma once

#include <list>
#include <string>

#include "driver/worker_process.hpp"

namespace bench {

/// Returns each worker's medians as LABEL:FIGURE, and for each two workers the median of the rounds' ratios of their
/// rates, as LABEL/LABEL. Of workers that share a label, only the fastest counts.
figures run_rounds(std::list<worker_process>& workers, const std::string& row, double seconds, unsigned rounds);

}  // namespace bench
