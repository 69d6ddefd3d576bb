#pragma once

// This file checks the compiler and the target, and wraps the compiler's extensions in macros.

// These include a missing file because that stops the compiler, where #error would let hundreds of errors follow.
#if __cplusplus < 202002L
#include <bubble needs C++20: compile with -std=c++20 or later>
#elif !(defined(__x86_64__) || defined(__aarch64__)) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#include <bubble needs x86-64 or little-endian AArch64>
#endif

// The headers throw nothing themselves. In a program with no handler, the library's exceptions end in std::terminate.
#ifdef __cpp_exceptions
#define BUBBLE_TRY try
#define BUBBLE_CATCH_ALL catch (...)
#else
#define BUBBLE_TRY if (true)
#define BUBBLE_CATCH_ALL else
#endif

#define BUBBLE_API __attribute__((visibility("default")))
// Marks a constant in memory as hidden. A shared library would otherwise have to load its address first.
#define BUBBLE_LOCAL __attribute__((visibility("hidden")))

// Forced inlining is not only for speed. It keeps the linker from giving the library a copy of the function that a user
// compiled with ThreadSanitizer, which would then see only half of the protocol.
#define BUBBLE_INLINE __attribute__((always_inline)) inline
#define BUBBLE_INLINE_LAMBDA __attribute__((always_inline))
#define BUBBLE_NOINLINE __attribute__((noinline))

#if defined(__has_feature)
#if __has_feature(thread_sanitizer) || __has_feature(address_sanitizer)
#define BUBBLE_SANITIZED
#endif
#endif

// Marks templates over the user's types, which are inlined for speed alone. In an unoptimised or sanitized build,
// forcing that would only slow the compiler.
#if defined(__OPTIMIZE__) && !defined(BUBBLE_SANITIZED) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define BUBBLE_HOT BUBBLE_INLINE
#else
#define BUBBLE_HOT inline
#endif

// Marks a condition that almost always holds. To GCC, [[likely]] means only nine times in ten, so a path behind several
// such tests no longer counts as hot, and gets the jumps and the spills.
#define BUBBLE_SURELY(condition) (__builtin_expect_with_probability(static_cast<bool>(condition), 1, 0.999) != 0)

#define BUBBLE_ASSUME(condition) ((condition) ? void() : __builtin_unreachable())

// Marks a member function whose result dies with the object, so that the compiler can warn of a dangling reference.
#if __has_cpp_attribute(clang::lifetimebound)
#define BUBBLE_LIFETIMEBOUND [[clang::lifetimebound]]
#else
#define BUBBLE_LIFETIMEBOUND
#endif

#if __has_builtin(__builtin_clear_padding)
#define BUBBLE_CLEAR_PADDING(pointer) __builtin_clear_padding(pointer)
#else
#define BUBBLE_CLEAR_PADDING(pointer) static_cast<void>(pointer)
#endif
