#include "interrupter.hpp"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <system_error>

namespace stress {
namespace {

thread_local std::atomic<interrupter*> own_interrupter{nullptr};

}  // namespace

interrupter::interrupter(u64 seed, u32 most_microseconds, std::function<bool()> action)
    : random_(seed), most_microseconds_(most_microseconds), action_(std::move(action)) {
  [[maybe_unused]] static const auto earlier_handler = std::signal(SIGUSR1, on_signal);
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = SIGUSR1;
  event._sigev_un._tid = gettid();  // glibc has no public name for it before 2.41
  if (timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0) {
    throw std::system_error(errno, std::generic_category(), "timer_create");
  }
  own_interrupter = this;
  arm();
}

interrupter::~interrupter() {
  own_interrupter = nullptr;
  timer_delete(timer_);
}

void interrupter::on_signal(int /*signal*/) {
  const int saved = errno;
  if (interrupter* self = own_interrupter; self != nullptr && self->action_()) {
    self->arm();
  }
  errno = saved;
}

void interrupter::arm() {
  itimerspec once{};
  once.it_value.tv_nsec = 1 + random_.below(u64{1000} * most_microseconds_);
  timer_settime(timer_, 0, &once, nullptr);
}

}  // namespace stress
