#pragma once

#include <cstdio>
#include <cstdlib>

// These tests are about the state of a whole process, so each is a program of its own that aborts on failure.
#define REQUIRE(condition) ((condition) ? void() : hosts::fail(#condition, __FILE__, __LINE__))

namespace hosts {

[[noreturn]] inline void fail(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
  std::abort();
}

}  // namespace hosts
