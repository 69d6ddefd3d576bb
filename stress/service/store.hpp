#pragma once

// Maps of several types behind one interface. The service soak and the memory tests of tests/hosts share it, so that
// each type is compiled once and the same code can drive both bubble and oneTBB.

#include <cstddef>
#include <memory>
#include <optional>

#include "../common/dice.hpp"

namespace stress {

enum class library { bubble, tbb };

/// What a store holds in bubble. In oneTBB each is the `concurrent_hash_map` that comes closest.
enum class shape {
  counters,                 ///< `concurrent_map` from integers to integers
  records,                  ///< `concurrent_map` from integers to structs of `record_bytes`
  locked_records,           ///< the same in `concurrent_hash_map`
  sessions,                 ///< `concurrent_map` from `std::string` to `std::shared_ptr`
  paths,                    ///< `concurrent_map` from `string_key` to integers
  members,                  ///< `concurrent_set` of integers, in which a key is its own value
  colliding_records,        ///< as `records`, but every sixteen keys have one hash
  colliding_locked_records  ///< as `locked_records`, likewise
};

inline constexpr std::size_t record_bytes = 200;

/// Where keys are strings, this gives the key whose text has `length` characters: from 16 to 255.
constexpr u64 key_of_length(u64 key, std::size_t length) { return key | (u64{length} << 56U); }

/// A map whose keys and values stand for integers. Its calls are safe beside each other.
class store {
 public:
  virtual ~store() = default;

  virtual bool insert(u64 key, u64 value) = 0;
  /// Returns whether the key was absent.
  virtual bool assign(u64 key, u64 value) = 0;
  virtual bool erase(u64 key) = 0;
  [[nodiscard]] virtual std::optional<u64> find(u64 key) const = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;
  virtual void reserve(std::size_t entries) = 0;
  virtual void clear() = 0;

  /// These two do nothing in a map that lacks them.
  virtual void shrink_to_fit() = 0;
  virtual void reclaim() = 0;

  /// A store has numbered places for handles, and each is for one thread at a time. A map without handles keeps a
  /// copy of the value instead. The key must be present.
  virtual void keep(std::size_t place, u64 key) = 0;
  [[nodiscard]] virtual std::optional<u64> kept(std::size_t place) const = 0;
  virtual void release(std::size_t place) = 0;
};

/// The map is empty, and has its library's default allocator.
std::unique_ptr<store> make_store(library from, shape what, std::size_t handle_places = 0);

}  // namespace stress
