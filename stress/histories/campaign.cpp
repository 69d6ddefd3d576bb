#include "campaign.hpp"

#include <unistd.h>

#include <array>
#include <cinttypes>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

#ifdef _WIN32
#include <windows.h>
#endif

namespace stress {
namespace {

constexpr unsigned patience_seconds = 120;

std::array<char, 2048> whereabouts{};

/// Safe in a signal handler.
void report(std::string_view why) {
  for (const std::string_view part : {std::string_view("FAILED: "), why, std::string_view(whereabouts.data())}) {
    if (write(STDERR_FILENO, part.data(), static_cast<unsigned>(part.size())) < 0) {
      return;
    }
  }
}

void on_alarm(int /*signal*/) {
  report("hang: not finished after two minutes");
  std::_Exit(1);
}

#ifdef _WIN32

/// Calls on_alarm after that long, instead of when it was due before. Zero means never.
void set_alarm(unsigned seconds) {
  static HANDLE timer = nullptr;
  if (timer != nullptr) {
    DeleteTimerQueueTimer(nullptr, std::exchange(timer, nullptr), nullptr);
  }
  const WAITORTIMERCALLBACK ring = [](void* /*context*/, BOOLEAN /*fired*/) { on_alarm(0); };
  if (seconds != 0 && CreateTimerQueueTimer(&timer, nullptr, ring, nullptr, 1000 * seconds, 0, 0) == FALSE) {
    fail("cannot set a timer");
  }
}

void report_crashes_and_hangs() {
  std::signal(SIGABRT, [](int /*signal*/) { report("crash"); });
  SetUnhandledExceptionFilter([](EXCEPTION_POINTERS* /*fault*/) -> LONG {
    report("crash");
    return EXCEPTION_EXECUTE_HANDLER;
  });
}

#else

std::array<struct sigaction, NSIG> earlier_actions{};

/// A fault repeats on return, and abort() goes on, so a sanitizer or a core dump still gets its turn.
void on_crash(int signal) {
  report("crash");
  sigaction(signal, &earlier_actions[static_cast<std::size_t>(signal)], nullptr);
}

void handle(int signal, void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  sigaction(signal, &action, &earlier_actions[static_cast<std::size_t>(signal)]);
}

void set_alarm(unsigned seconds) { alarm(seconds); }

void report_crashes_and_hangs() {
  handle(SIGALRM, on_alarm);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) {
    handle(signal, on_crash);
  }
}

#endif

}  // namespace

campaign::campaign(int argc, char** argv, std::vector<setting> own) : command_(argv[0]) {
  std::vector<setting> all{{"--seed", &first_seed_, "of the first round; each round takes the next", 0, u64{1} << 62U},
                           {"--rounds", &rounds_, "how many to run (default: one)", 1, u64{1} << 62U},
                           {"--seconds", &seconds_, "run for about this long instead", 1, 1'000'000'000}};
  all.insert(all.end(), own.begin(), own.end());
  read_arguments(argc, argv, all);
  if (rounds_ == 0) {
    rounds_ = seconds_ == 0 ? 1 : ~u64{0};
  }
  if (const char* disabled = std::getenv("BUBBLE_DISABLE")) {
    command_ = std::string("BUBBLE_DISABLE=") + disabled + ' ' + command_;
  }
  for (const setting& each : own) {
    command_ += std::string(" ") + each.name + ' ' + std::to_string(*std::get<u64*>(each.value));
  }
  report_crashes_and_hangs();
}

bool campaign::next_round() {
  if (begun_ == rounds_ || out_of_time()) {
    set_alarm(0);
    whereabouts = {'\n'};
    return false;
  }
  ++begun_;
  return true;
}

bool campaign::out_of_time() const {
  return seconds_ != 0 && std::chrono::steady_clock::now() - start_ >= std::chrono::seconds(seconds_);
}

void campaign::announce(const std::string& what) const {
  std::snprintf(whereabouts.data(), whereabouts.size(),
                "\nin: %s\nrerun: %s --seed %" PRIu64 "\nor, since rounds share the pool: the same with --seed %" PRIu64
                " --rounds %" PRIu64 "\n",
                what.c_str(), command_.c_str(), seed(), first_seed_, begun_);
  set_alarm(patience_seconds);
}

void fail(const std::string& why) {
  std::fflush(stdout);
  report(why);
  std::_Exit(1);
}

}  // namespace stress
