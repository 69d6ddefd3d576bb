#include "harness/keys.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <mutex>
#include <numbers>
#include <numeric>

namespace bench {
namespace {

constexpr std::uint64_t each_byte = 0x0101010101010101;

/// A key of the right length, whose end is still to be spelt. Only a name fits in std::string's inline buffer.
std::string blank_key(shape entries) {
  if (entries == shape::name) {
    return std::string(12, 'a');
  }
  return (entries == shape::path ? "/srv/data/objects/cache/" : "account:") + std::string(16, 'a');
}

/// Ends the key with 16 letters, of four bits each.
void spell(std::uint64_t word, std::string& key) {
  const auto letters = [](std::uint64_t bits) { return (bits & 0x0F * each_byte) + 'a' * each_byte; };
  const std::array end{letters(word), letters(word >> 4)};
  std::memcpy(&key[key.size() - sizeof end], end.data(), sizeof end);
}

/// Fits all 64 bits in 12 characters: six from each byte, and then the two left over.
void spell_name(std::uint64_t word, std::string& key) {
  const std::uint64_t head = (word & 0x3F * each_byte) + '0' * each_byte;
  const std::uint64_t left_over = word >> 6 & 0x03 * each_byte;
  const auto tail = static_cast<std::uint32_t>((left_over | left_over >> 30) + 'a' * each_byte);
  std::memcpy(key.data(), &head, sizeof head);
  std::memcpy(key.data() + sizeof head, &tail, sizeof tail);
}

std::uint64_t next_random(std::uint64_t& state) {
  state = state * 6364136223846793005 + 1442695040888963407;  // only the high bits are used
  return state;
}

/// Zipf 0.99. The first ranks have their exact weights; the rest invert the weights' integral.
std::vector<std::uint32_t> draw_zipf(std::uint32_t bound) {
  constexpr double skew = 0.99;
  constexpr double power = 1 - skew;
  std::vector<double> head(std::min(bound, 16U));
  double head_weight = 0;
  for (std::size_t rank = 0; rank < head.size(); ++rank) {
    head_weight += std::pow(static_cast<double>(rank + 1), -skew);
    head[rank] = head_weight;
  }
  const double tail_start = std::pow(static_cast<double>(head.size()) + 0.5, power);
  const double total = head_weight + (std::pow(bound + 0.5, power) - tail_start) / power;

  const std::uint64_t stride = scattering_stride(bound);  // or hot keys would be the oldest
  std::vector<std::uint32_t> drawn(std::clamp<std::size_t>(std::size_t{bound} * 16, 1024, 1U << 22));
  std::uint64_t state = 1;
  for (std::uint32_t& position : drawn) {
    const double weight = static_cast<double>(next_random(state) >> 11) * 0x1p-53 * total;
    const auto rank =
        weight < head_weight
            ? static_cast<std::uint64_t>(std::ranges::upper_bound(head, weight) - head.begin())
            : static_cast<std::uint64_t>(std::pow(tail_start + (weight - head_weight) * power, 1 / power) - 0.5);
    position = static_cast<std::uint32_t>(rank * stride % bound);
  }
  return drawn;
}

std::span<const std::uint32_t> zipf_samples(std::uint32_t bound) {
  static std::mutex mutex;
  static std::map<std::uint32_t, std::vector<std::uint32_t>> by_bound;
  const std::scoped_lock lock(mutex);
  std::vector<std::uint32_t>& drawn = by_bound[bound];
  if (drawn.empty()) {
    drawn = draw_zipf(bound);
  }
  return drawn;
}

}  // namespace

std::size_t peer_hash::operator()(const std::string& key) const noexcept { return XXH3_64bits(key.data(), key.size()); }

batch::batch(shape entries) : entries_(entries) {
  if (has_string_keys(entries)) {
    strings_.assign(capacity, blank_key(entries));
  }
}

void batch::finish(std::size_t count) {
  if (entries_ == shape::name) {
    for (std::size_t i = 0; i < count; ++i) {
      spell_name(words_[i], strings_[i]);
    }
  } else if (has_string_keys(entries_)) {
    for (std::size_t i = 0; i < count; ++i) {
      spell(words_[i], strings_[i]);
    }
  }
}

std::size_t batch::take(std::uint32_t first, std::uint32_t last, std::uint32_t generation) {
  const std::size_t count = std::min<std::size_t>(capacity, last - first);
  for (std::uint32_t i = 0; i < count; ++i) {
    set(i, first + i, generation);
  }
  finish(count);
  return count;
}

sampler::sampler(distribution skew, std::uint32_t bound, unsigned thread)
    : state_(peer_hash{}(thread + 1)), write_state_(peer_hash{}(state_)), bound_(bound) {
  if (skew == distribution::zipf) {
    drawn_ = zipf_samples(bound);
  }
}

void sampler::draw(batch& keys, std::uint32_t generation) {
  std::uint64_t state = state_;  // copies, which the stores to the batch cannot alias
  const std::uint64_t bound = bound_;
  if (drawn_.empty()) {
    for (std::size_t i = 0; i < batch::capacity; ++i) {
      keys.set(i, static_cast<std::uint32_t>((next_random(state) >> 32) * bound >> 32), generation);
    }
  } else {
    const auto run = drawn_.subspan(state % (drawn_.size() - batch::capacity));
    for (std::size_t i = 0; i < batch::capacity; ++i) {
      keys.set(i, run[i], generation);
    }
    state += batch::capacity;
  }
  state_ = state;
}

std::size_t sampler::choose_writes(batch& keys, unsigned percent) {
  const std::uint64_t threshold = ~std::uint64_t{0} / 100 * percent;
  std::uint64_t state = write_state_;
  std::size_t count = 0;
  for (bool& write : keys.writes) {
    write = next_random(state) < threshold;
    count += write ? 1 : 0;
  }
  write_state_ = state;
  return count;
}

share share::part(unsigned index, unsigned parts) const {
  const auto edge = [&](std::uint64_t i) { return first + static_cast<std::uint32_t>(size() * i / parts); };
  return {.first = edge(index), .last = edge(index + 1)};
}

std::uint32_t scattering_stride(std::uint32_t size) {
  auto stride = static_cast<std::uint32_t>(size / std::numbers::phi);
  while (std::gcd(stride, size) != 1) {
    ++stride;
  }
  return stride;
}

turnover::turnover(share positions, std::uint32_t generation)
    : positions_(positions), stride_(scattering_stride(positions.size())), generation_(generation) {}

void turnover::take(batch& keys, std::size_t count) {
  for (std::size_t i = 0; i < count; i += 2) {
    next(keys, i);
  }
  keys.finish(count);
}

std::size_t turnover::undo(batch& keys) {
  std::size_t count = 0;
  for (; undone_ < positions_.size() && count < batch::capacity; ++undone_) {
    // Step backwards, so that the positions never reached come last.
    if (offset_ == 0) {
      if (generation_ == resident) {
        break;
      }
      --generation_;
    }
    offset_ = (offset_ + positions_.size() - stride_) % positions_.size();
    keys.set(count++, positions_.first + offset_, generation_ + 1);
    keys.set(count++, positions_.first + offset_);
  }
  keys.finish(count);
  return count;
}

}  // namespace bench
