#pragma once

// Which schedules are tried. Relacy's own random scheduler switches at every step, so it never stalls
// a thread for a whole operation, and its bounded one does not bound stale reads, so it never ends here.

#include <cstdint>
#include <memory>
#include <string>

namespace sim {

/// A departure from running one thread on against the latest values.
enum class deviation {
  preempt_read,
  preempt_write,
  stale_read,  ///< or a spurious failure of a weak CAS
};

class search {
 public:
  virtual ~search() = default;

  virtual bool deviate(deviation what) = 0;
  /// Which of `count` threads runs next.
  virtual unsigned pick(unsigned count) = 0;
  /// A variation of the scenario, below `count`. Only a random search tries any but 0.
  virtual unsigned vary(unsigned count) = 0;
  /// Moves to the next schedule; false if there is none.
  virtual bool advance() = 0;
  /// Command-line arguments that run the present schedule again.
  [[nodiscard]] virtual std::string rerun() const = 0;
};

std::unique_ptr<search> random_search(std::uint64_t seed, std::uint64_t schedules);

/// Every schedule with at most `bound` deviations.
std::unique_ptr<search> bounded_search(unsigned bound);

}  // namespace sim
