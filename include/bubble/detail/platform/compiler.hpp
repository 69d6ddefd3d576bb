#pragma once

// This file checks the compiler and the target, and wraps the compiler's extensions in macros.

// These include a missing file because that stops the compiler, where #error would let hundreds of errors follow.
#if __cplusplus < 202002L
#include <bubble needs C++20: compile with -std=c++20 or later>
#elif !(defined(__x86_64__) || defined(__aarch64__)) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#include <bubble needs x86-64 or little-endian AArch64>
#elif defined(_WIN32) && !defined(__x86_64__)
#include <bubble needs x86-64 on Windows>
#endif

#include <bubble/detail/platform/linkage.hpp>

// The headers throw nothing themselves. In a program with no handler, the library's exceptions end in std::terminate.
#ifdef __cpp_exceptions
#define BUBBLE_TRY try
#define BUBBLE_CATCH_ALL catch (...)
#else
#define BUBBLE_TRY if (true)
#define BUBBLE_CATCH_ALL else
#endif

// Forced inlining is not only for speed. It keeps the linker from giving the library a copy of the function that a user
// compiled with ThreadSanitizer, which would then see only half of the protocol.
#define BUBBLE_INLINE __attribute__((always_inline)) inline
#define BUBBLE_INLINE_LAMBDA __attribute__((always_inline))
#define BUBBLE_NOINLINE __attribute__((noinline))

// Marks a function that runs when its module is loaded, before the initialisers of the module's variables. Apple's
// linker follows the order of the files instead, so callers must also work if it has not run yet.
#define BUBBLE_RUN_AT_LOAD [[gnu::constructor(101)]]
// Marks a constant that only the loader reads.
#define BUBBLE_IN_SECTION(name) [[gnu::used, gnu::section(name)]]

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

#define BUBBLE_PURE [[gnu::pure]]
#define BUBBLE_MAY_ALIAS [[gnu::may_alias]]
#define BUBBLE_PACKED [[gnu::packed]]
#define BUBBLE_NO_UNIQUE_ADDRESS [[no_unique_address]]

#define BUBBLE_PRAGMA(text) _Pragma(#text)
#define BUBBLE_UNROLL(times) BUBBLE_PRAGMA(GCC unroll times)

#define BUBBLE_PREFETCH(address) __builtin_prefetch(address)
// This asks for a writable line only if the compiler's flags allow that instruction. native::prefetch_to_write always
// does.
#define BUBBLE_PREFETCH_WRITABLE(address) __builtin_prefetch(address, 1)
#define BUBBLE_SWAP_BYTES(bits) __builtin_bswap64(bits)
#define BUBBLE_FRAME_ADDRESS() __builtin_frame_address(0)
// These two save including <cmath>, which is slow to compile.
#define BUBBLE_IS_NAN(number) (__builtin_isnan(number) != 0)
#define BUBBLE_SIGN_BIT(number) (__builtin_signbit(number) != 0)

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
