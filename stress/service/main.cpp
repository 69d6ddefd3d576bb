// Runs the same imitation of a service on bubble and on oneTBB, each in a process of its own, and compares their
// resident memory.

#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <cinttypes>
#include <ctime>
#include <span>
#include <stdexcept>
#include <string>

#include "../common/arguments.hpp"
#include "../common/number.hpp"
#include "service.hpp"

namespace stress {
namespace {

constexpr double most_against_tbb = 1.5;
// Memory has levelled off if it rises by no more than this share and these bytes. The bytes allow for idle pages and
// retired nodes, which come and go with the threads' timing.
constexpr double level_share = 0.05;
constexpr double level_bytes = 3 * mebibyte;

struct sample {
  u64 entries = 0;
  double resident = 0;
};

/// A process that runs a service, and takes a step whenever it is told to.
class service_process {
 public:
  service_process(library from, const service_settings& settings) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends.data()) != 0) {
      throw std::runtime_error("cannot make a socket pair");
    }
    child_ = fork();
    if (child_ < 0) {
      throw std::runtime_error("cannot start a process");
    }
    socket_ = ends[child_ == 0 ? 1 : 0];
    close(ends[child_ == 0 ? 0 : 1]);
    if (child_ == 0) {
      obey(from, settings);
      _exit(0);
    }
  }
  service_process(const service_process&) = delete;
  service_process& operator=(const service_process&) = delete;
  ~service_process() { close(socket_); }

  void begin_step() const { send(socket_, "s", 1, MSG_NOSIGNAL); }

  [[nodiscard]] sample end_step() const {
    sample result;
    if (recv(socket_, &result, sizeof result, 0) != sizeof result) {
      throw std::runtime_error("a service died");
    }
    return result;
  }

  void finish() const {
    shutdown(socket_, SHUT_WR);
    if (int status = 0; waitpid(child_, &status, 0) != child_ || status != 0) {
      throw std::runtime_error("a service died while it destroyed its maps");
    }
  }

 private:
  void obey(library from, const service_settings& settings) const noexcept {
    const double before = resident();
    service running(from, settings);
    for (char order = 0; recv(socket_, &order, 1, 0) == 1;) {
      const sample result{running.step(), resident() - before};
      send(socket_, &result, sizeof result, MSG_NOSIGNAL);
    }
  }

  pid_t child_ = 0;
  int socket_ = -1;
};

/// Means over the steps of one or more rounds.
struct means {
  double entries = 0;
  double bubble = 0;
  double tbb = 0;

  void add(const means& part, std::size_t parts) {
    entries += part.entries / static_cast<double>(parts);
    bubble += part.bubble / static_cast<double>(parts);
    tbb += part.tbb / static_cast<double>(parts);
  }

  void print(const std::string& label) const {
    std::printf("%-14s%10.0f%12.1f%12.1f%8.2f\n", label.c_str(), entries, bubble / mebibyte, tbb / mebibyte,
                bubble / tbb);
    std::fflush(stdout);
  }
};

means run_round(const service_process& bubble, const service_process& tbb, u64 steps) {
  means round;
  for (u64 step = 0; step < steps; ++step) {
    bubble.begin_step();
    tbb.begin_step();
    const sample ours = bubble.end_step();
    const sample theirs = tbb.end_step();
    if (ours.entries != theirs.entries) {
      throw std::runtime_error("the two services hold different numbers of entries");
    }
    round.add({static_cast<double>(ours.entries), ours.resident, theirs.resident}, steps);
  }
  return round;
}

means mean_of(std::span<const means> rounds) {
  means all;
  for (const means& round : rounds) all.add(round, rounds.size());
  return all;
}

bool judge(std::span<const means> rounds) {
  const std::size_t third = rounds.size() / 3;
  const means middle = mean_of(rounds.last(2 * third).first(third));
  const means last = mean_of(rounds.last(third));
  middle.print("middle third");
  last.print("last third");

  const double most_if_level = (middle.bubble * (1 + level_share)) + level_bytes;
  const bool level = last.bubble <= most_if_level;
  const bool small = last.bubble <= most_against_tbb * last.tbb;
  std::printf("%s: the last third may take %.1f MiB, which is the middle third, %.0f%% and %.0f MiB\n",
              level ? "passed" : "FAILED", most_if_level / mebibyte, 100 * level_share, level_bytes / mebibyte);
  std::printf("%s: the last third may take %.1f MiB, which is %.1f times oneTBB's\n", small ? "passed" : "FAILED",
              most_against_tbb * last.tbb / mebibyte, most_against_tbb);
  return level && small;
}

bool soak(const service_settings& settings, double minutes) {
  const service_process bubble(library::bubble, settings);
  const service_process tbb(library::tbb, settings);
  std::printf("seed %" PRIu64 ", %" PRIu64 " maps, %s timer; means of each round, in MiB resident\n", settings.seed,
              settings.maps, settings.no_timer ? "no" : "a");
  std::printf("%-14s%10s%12s%12s%8s\n", "", "entries", "bubble", "oneTBB", "ratio");

  const std::time_t start = std::time(nullptr);
  std::vector<means> rounds;
  std::size_t next_shown = 1;
  while (rounds.size() < 3 || std::difftime(std::time(nullptr), start) < 60 * minutes) {
    rounds.push_back(run_round(bubble, tbb, settings.steps_in_round()));
    if (rounds.size() == next_shown) {  // ever fewer are shown, to keep the table short
      rounds.back().print("round " + std::to_string(rounds.size()));
      next_shown += std::max<std::size_t>(1, next_shown / 2);
    }
  }
  bubble.finish();
  tbb.finish();
  std::printf("after %zu rounds:\n", rounds.size());
  return judge(rounds);
}

}  // namespace
}  // namespace stress

int main(int argc, char** argv) try {
  using namespace stress;
  service_settings settings;
  std::string minutes = "10";
  read_arguments(argc, argv,
                 {{"--minutes", &minutes, "how long to begin new rounds; three always run (default: 10)"},
                  {"--seed", &settings.seed, "of the maps' sizes and the requests (default: 1)"},
                  {"--maps", &settings.maps, "how many maps (default: 300)", 12, 10'000},
                  {"--peak", &settings.peak, "the most entries that a peak adds (default: 80000)", 1000, 10'000'000},
                  {"--no-timer", &settings.no_timer, "never call shrink_to_fit"}});
  return soak(settings, read_number("minutes", minutes, 0.0, 100'000.0)) ? 0 : 1;
} catch (const std::invalid_argument& problem) {
  std::fprintf(stderr, "%s\n", problem.what());
  return 2;
} catch (const std::runtime_error& problem) {
  std::fprintf(stderr, "FAILED: %s\n", problem.what());
  return 1;
}
