#pragma once

namespace bench {

/// While one lives, the monotonic clock stands still for the whole process.
class stopped_clock {
 public:
  stopped_clock();
  stopped_clock(const stopped_clock&) = delete;
  stopped_clock& operator=(const stopped_clock&) = delete;
  ~stopped_clock();
};

}  // namespace bench
