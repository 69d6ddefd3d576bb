#include "campaign.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace stress {
namespace {

constexpr unsigned patience_seconds = 120;

std::array<char, 2048> whereabouts{};
std::array<struct sigaction, NSIG> earlier_actions{};

/// Safe in a signal handler.
void report(std::string_view why) {
  for (const std::string_view part : {std::string_view("FAILED: "), why, std::string_view(whereabouts.data())}) {
    if (write(STDERR_FILENO, part.data(), part.size()) < 0) {
      return;
    }
  }
}

void on_alarm(int /*signal*/) {
  report("hang: not finished after two minutes");
  std::_Exit(1);
}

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

[[noreturn]] void exit_with_usage(const char* program, const std::vector<setting>& settings, int status) {
  std::FILE* out = status == 0 ? stdout : stderr;
  std::fprintf(out, "usage: %s [OPTION NUMBER]...\n", program);
  for (const setting& each : settings) {
    std::fprintf(out, "  %-10s %s\n", each.name, each.meaning);
  }
  std::exit(status);
}

void parse(int argc, char** argv, const std::vector<setting>& settings) {
  for (int i = 1; i < argc; i += 2) {
    const std::string_view name = argv[i];
    const auto known = std::ranges::find(settings, name, &setting::name);
    if (known == settings.end()) {
      exit_with_usage(argv[0], settings, name == "--help" ? 0 : 2);
    }
    const std::string_view text = i + 1 < argc ? argv[i + 1] : "";
    u64& value = *known->value;
    const auto [rest, error] = std::from_chars(text.begin(), text.end(), value);
    if (error != std::errc{} || rest != text.end() || value < known->least || value > known->most) {
      std::fprintf(stderr, "%s takes a number from %lu to %lu\n", known->name, known->least, known->most);
      std::exit(2);
    }
  }
}

}  // namespace

campaign::campaign(int argc, char** argv, std::vector<setting> own) : command_(argv[0]) {
  std::vector<setting> all{{"--seed", &first_seed_, 0, u64{1} << 62U, "of the first round; each round takes the next"},
                           {"--rounds", &rounds_, 1, u64{1} << 62U, "how many to run (default: one)"},
                           {"--seconds", &seconds_, 1, 1'000'000'000, "run for about this long instead"}};
  all.insert(all.end(), own.begin(), own.end());
  parse(argc, argv, all);
  if (rounds_ == 0) {
    rounds_ = seconds_ == 0 ? 1 : ~u64{0};
  }
  if (const char* disabled = std::getenv("BUBBLE_DISABLE")) {
    command_ = std::string("BUBBLE_DISABLE=") + disabled + ' ' + command_;
  }
  for (const setting& each : own) {
    command_ += std::string(" ") + each.name + ' ' + std::to_string(*each.value);
  }
  handle(SIGALRM, on_alarm);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) {
    handle(signal, on_crash);
  }
}

bool campaign::next_round() {
  if (begun_ == rounds_ || out_of_time()) {
    alarm(0);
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
  std::snprintf(whereabouts.data(), whereabouts.size(), "\nin: %s\nrerun: %s --seed %lu\n", what.c_str(),
                command_.c_str(), seed());
  alarm(patience_seconds);
}

void fail(const std::string& why) {
  std::fflush(stdout);
  report(why);
  std::_Exit(1);
}

}  // namespace stress
