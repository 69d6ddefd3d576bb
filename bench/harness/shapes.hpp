// The types of key and value that a map can be given.
#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

// On each wrapper between a timed loop and a map's own call. Whether that call is inline is then up to the map.
#define BENCH_INLINE __attribute__((always_inline))

namespace bench {

enum class shape {
  integer,  ///< a number to a number
  record,   ///< a number to a `record`
  shared,   ///< a number to a `pointer`
  name,     ///< 12 characters to a number
  path,     ///< 40 characters to a number
  pairs,    ///< 24 characters to 32
};

struct record {
  std::uint64_t word;
  std::array<std::uint64_t, 3> rest;
};

using pointer = std::shared_ptr<const std::uint64_t>;

constexpr bool has_string_keys(shape entries) { return entries >= shape::name; }

/// Whether an update adds to the value. Otherwise it stores a new one.
constexpr bool has_counters(shape entries) { return entries != shape::shared && entries != shape::pairs; }

template <shape Shape>
using key_of = std::conditional_t<has_string_keys(Shape), std::string, std::uint64_t>;

template <shape Shape>
using value_of =
    std::conditional_t<has_counters(Shape), std::conditional_t<Shape == shape::record, record, std::uint64_t>,
                       std::conditional_t<Shape == shape::shared, pointer, std::string>>;

template <class T>
concept key_type = std::same_as<T, std::uint64_t> || std::same_as<T, std::string>;

template <class T>
concept counter = std::same_as<T, std::uint64_t> || std::same_as<T, record>;

template <class T>
concept value_type = counter<T> || std::same_as<T, pointer> || std::same_as<T, std::string>;

/// The characters of a string value. They are not yet a string, so a map that assigns in place can reuse its buffer.
struct characters {
  std::array<std::uint64_t, 4> words;

  operator std::string_view() const { return {reinterpret_cast<const char*>(words.data()), sizeof words}; }
};

/// What a `Value` that holds `word` is constructed or assigned from.
template <value_type Value>
BENCH_INLINE inline auto holding(std::uint64_t word) {
  if constexpr (std::same_as<Value, record>) {
    return record{.word = word, .rest = {}};
  } else if constexpr (std::same_as<Value, pointer>) {
    return std::make_shared<const std::uint64_t>(word);
  } else if constexpr (std::same_as<Value, std::string>) {
    return characters{{word}};
  } else {
    return word;
  }
}

template <value_type Value>
using source_of = decltype(holding<Value>(0));

/// Every value holds a word, by which results are checked.
BENCH_INLINE inline std::uint64_t word_in(std::uint64_t value) { return value; }
BENCH_INLINE inline std::uint64_t word_in(const record& value) { return value.word; }
BENCH_INLINE inline std::uint64_t word_in(const pointer& value) { return *value; }
BENCH_INLINE inline std::uint64_t word_in(const std::string& value) {
  std::uint64_t word = 0;
  std::memcpy(&word, value.data(), sizeof word);
  return word;
}

/// Returns the word before.
BENCH_INLINE inline std::uint64_t add_to(std::uint64_t& value, std::uint64_t delta) {
  return std::exchange(value, value + delta);
}
BENCH_INLINE inline std::uint64_t add_to(record& value, std::uint64_t delta) { return add_to(value.word, delta); }

}  // namespace bench
