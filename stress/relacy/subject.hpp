#pragma once

// The library as the checks see it. All behind this interface is compiled with simulated atomics.

#include <memory>

#include "scenario.hpp"

namespace check {

/// What a call saw of one key. Values are never 0.
struct observation {
  unsigned key = 0;
  bool present = false;
  u64 value = 0;  ///< 0 if the call does not tell
};

class subject {
 public:
  virtual ~subject() = default;

  /// Makes a call that names a key; a write stores `value`.
  virtual observation apply(call what, u64 value) = 0;
  virtual std::vector<observation> scan(verb how = verb::scan) = 0;
  /// Returns how many keys it erased.
  virtual std::size_t clear() = 0;
  /// Makes any other call.
  virtual void maintain(call what) = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// The retired nodes in the bags, with no call under way.
  [[nodiscard]] virtual std::size_t garbage() const = 0;

  /// Sets how many inserts each thread makes before it checks the load.
  virtual void grant_credit(int inserts) = 0;
  /// With no call under way, no claim, owned hand or watch may be left.
  virtual void check_at_rest() const = 0;
};

/// A piece of the memory layer by itself. parts.cpp says what the verbs mean to each.
class part {
 public:
  virtual ~part() = default;
  virtual void perform(call what) = 0;
  /// With no call under way.
  virtual void finish() = 0;
};

/// Null if the scenario is of a whole map.
std::unique_ptr<part> make_part(const scenario& plan);

/// The model of the runtime lives as long as the subject.
std::unique_ptr<subject> make_toy_subject(const scenario& plan);
std::unique_ptr<subject> make_real_subject(const scenario& plan);

/// Whether this one of the map's allocations is to throw.
bool allocation_fails();

}  // namespace check
