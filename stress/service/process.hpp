#pragma once

// What the service soak and the memory tests need of their own process.

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace stress {

inline constexpr double mebibyte = 1 << 20U;

/// Reads a size, in bytes, from a file of /proc. It allocates nothing, so it works when memory has run out.
inline double bytes_in(const char* path, const char* field) {
  std::array<char, 8192> text{};
  const int file = open(path, O_RDONLY);
  const bool has_text = read(file, text.data(), text.size() - 1) > 0;
  close(file);
  const char* const line = has_text ? std::strstr(text.data(), field) : nullptr;
  if (line == nullptr) {
    std::fprintf(stderr, "cannot read %s from %s\n", field, path);
    std::abort();
  }
  return std::strtod(line + std::strlen(field), nullptr) * 1024;
}

/// Resident memory that no file backs. Unlike the counters of /proc/self/statm, this is exact.
inline double resident() { return bytes_in("/proc/self/smaps_rollup", "Anonymous:"); }

/// Unlike `std::barrier` this never spins, which matters with more threads than processors.
class barrier {
 public:
  explicit barrier(unsigned threads) { pthread_barrier_init(&barrier_, nullptr, threads); }
  barrier(const barrier&) = delete;
  barrier& operator=(const barrier&) = delete;
  ~barrier() { pthread_barrier_destroy(&barrier_); }

  void wait() { pthread_barrier_wait(&barrier_); }

 private:
  pthread_barrier_t barrier_{};
};

}  // namespace stress
