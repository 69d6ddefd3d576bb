// Makes the global operator new an allocation site, so that tests also see, and can fail, what the
// map allocates behind its allocator's back. Sanitizer builds keep their own operator new instead.
#include <cstdlib>
#include <new>

#include "support/user_code.hpp"

void* operator new(std::size_t size) {
  bubble::test::reach(bubble::test::site::allocation);
  if (void* block = std::malloc(size == 0 ? 1 : size)) {
    return block;
  }
  throw std::bad_alloc();
}

void operator delete(void* block) noexcept { std::free(block); }

void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
