// The keys that every map gets. A map of n entries holds positions 0 to n - 1; a position has one
// key for each generation, and its value holds the position itself.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "harness/shapes.hpp"

namespace bench {

/// What a lookup yields for a key that is not there.
inline constexpr std::uint32_t absent = ~std::uint32_t{0};

/// A map is filled with generation 0 and aged up to this one, which is what lookups then ask for.
inline constexpr std::uint32_t resident = 2;

/// Updates count in the high half of a value's word, so the low half still names the position.
inline constexpr std::uint64_t increment = std::uint64_t{1} << 32;

inline constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;

__extension__ using uint128 = unsigned __int128;

/// The hash of every peer: one folded multiply for an integer, and XXH3, as in bubble, for strings.
struct peer_hash {
  using is_avalanching = void;  // Boost need not mix it again

  std::size_t operator()(std::uint64_t key) const noexcept {
    const uint128 product = uint128{key} * golden_ratio;
    return static_cast<std::size_t>(product) ^ static_cast<std::size_t>(product >> 64);
  }
  std::size_t operator()(const std::string& key) const noexcept;
};

/// Keys with their right values. It stays in the L1 cache, so a map waits only for its own memory.
class batch {
 public:
  static constexpr std::size_t capacity = 320;

  explicit batch(shape entries);

  void set(std::size_t index, std::uint32_t position, std::uint32_t generation = resident) {
    // A bijection, so keys never collide.
    std::uint64_t word = (std::uint64_t{generation} << 32 | position) * golden_ratio;
    word = (word ^ word >> 32) * 0xD6E8FEB86659FD93;
    words_[index] = word;
    values_[index] = generation == absent ? absent : position;
  }

  /// Makes the first `count` keys ready, after the calls to `set`.
  void finish(std::size_t count = capacity);

  /// Sets and finishes consecutive positions from `first`, stopping at `last`. Returns how many.
  std::size_t take(std::uint32_t first, std::uint32_t last, std::uint32_t generation);

  template <key_type Key>
  [[nodiscard]] const Key* keys() const {
    if constexpr (std::same_as<Key, std::string>) {
      return strings_.data();
    } else {
      return words_.data();
    }
  }
  [[nodiscard]] const std::uint32_t* values() const { return values_.data(); }

  /// Which calls write, in a row that mixes reads and writes at random.
  std::array<bool, capacity> writes{};

 private:
  std::array<std::uint64_t, capacity> words_{};
  std::array<std::uint32_t, capacity> values_{};
  shape entries_;
  std::vector<std::string> strings_;
};

enum class distribution { uniform, zipf };

/// One thread's random positions below a bound. The same arguments give the same sequence.
class sampler {
 public:
  sampler(distribution skew, std::uint32_t bound, unsigned thread);

  /// Sets every key of the batch. The generation `absent` makes keys that no map holds.
  void draw(batch& keys, std::uint32_t generation = resident);

  /// Makes each call of the batch a write, with the given chance. Returns how many are.
  std::size_t choose_writes(batch& keys, unsigned percent);

  /// Moves the bound of a uniform sampler.
  void widen(std::uint32_t bound) { bound_ = bound; }

 private:
  std::uint64_t state_;
  std::uint64_t write_state_;
  std::uint32_t bound_;
  std::span<const std::uint32_t> drawn_;  // Zipf samples cost too much to draw while timing
};

/// One thread's positions, from `first` up to but excluding `last`.
struct share {
  std::uint32_t first;
  std::uint32_t last;

  [[nodiscard]] std::uint32_t size() const { return last - first; }
  [[nodiscard]] share part(unsigned index, unsigned parts) const;
};

/// A step that visits every position below `size` once, far from the one before.
std::uint32_t scattering_stride(std::uint32_t size);

/// Replaces the keys of a share by new ones, round after round. The order is scattered, because
/// erasing in the order of insertion would let node-based maps stream through memory.
class turnover {
 public:
  explicit turnover(share positions, std::uint32_t generation = resident);

  /// Sets a key to erase, and after it the key to insert in its place.
  void next(batch& keys, std::size_t index) {
    keys.set(index, positions_.first + offset_, generation_);
    keys.set(index + 1, positions_.first + offset_, generation_ + 1);
    advance();
  }

  /// Sets and finishes `count` keys, in pairs of one to erase and one to insert.
  void take(batch& keys, std::size_t count = batch::capacity);

  /// Sets pairs of keys that bring back the `resident` generation. Returns the number of keys, which is 0 once all
  /// are back.
  std::size_t undo(batch& keys);

 private:
  void advance() {
    offset_ += stride_;
    offset_ -= offset_ >= positions_.size() ? positions_.size() : 0;
    generation_ += offset_ == 0 ? 1 : 0;
  }

  share positions_;
  std::uint32_t stride_;
  std::uint32_t offset_ = 0;
  std::uint32_t generation_;
  std::uint32_t undone_ = 0;
};

}  // namespace bench
