#pragma once

#include <pthread.h>

namespace bubble::detail::kernel {

/// Disables cancellation for a scope. A map call must not be a cancellation point, but some of libc's functions are.
class no_cancellation {
 public:
  no_cancellation() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_); }
  no_cancellation(const no_cancellation&) = delete;
  no_cancellation& operator=(const no_cancellation&) = delete;
  ~no_cancellation() { pthread_setcancelstate(before_, &before_); }

 private:
  int before_ = PTHREAD_CANCEL_ENABLE;
};

}  // namespace bubble::detail::kernel
