// Strings of up to 16 bytes have a hash and a comparison of bubble's own.

#include <algorithm>
#include <bubble/concurrent_set.hpp>
#include <random>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

word hash_of(std::string_view text, word seed) { return hash<std::string>{}(text, detail::hash_seed{seed}); }

TEST(short_strings, are_told_apart_by_any_byte_and_by_their_length) {
  for (std::size_t length = 0; length <= 18; ++length) {
    // The buffers are exactly as long as the text, so that a sanitizer sees any read beyond it.
    const std::vector<char> zeros(length);
    const std::string_view text(zeros.data(), length);
    EXPECT_TRUE(detail::equal_text<char>(text, std::string(text)));
    EXPECT_FALSE(detail::equal_text<char>(text, std::string(length + 1, '\0')));
    EXPECT_NE(hash_of(text, 0), hash_of(std::string(length + 1, '\0'), 0));
    for (std::size_t at = 0; at < length; ++at) {
      std::vector<char> changed = zeros;
      changed[at] = '\x80';
      EXPECT_FALSE(detail::equal_text<char>(text, {changed.data(), length})) << at << " of " << length;
      EXPECT_NE(hash_of(text, 0), hash_of({changed.data(), length}, 0)) << at << " of " << length;
    }
  }
}

// Of 2,000 trials, 1,000 should flip each bit of the hash, with a standard deviation of 22.
TEST(short_strings, flip_every_bit_of_the_hash_half_the_time) {
  std::mt19937_64 random(test_seed());
  for (const std::size_t length : {1U, 3U, 4U, 7U, 8U, 12U, 16U}) {
    // The first and last bits of the text, and then a bit of the seed.
    for (const std::size_t bit : {std::size_t{0}, (8 * length) - 1, 8 * length}) {
      std::array<int, 64> flips{};
      for (int trial = 0; trial < 2000; ++trial) {
        std::array<word, 2> words{random(), random()};
        const std::string_view text(reinterpret_cast<const char*>(words.data()), length);
        word seed = random();
        const word before = hash_of(text, seed);
        (bit < 8 * length ? words[bit / 64] : seed) ^= word{1} << (bit % 64);
        const word flipped = before ^ hash_of(text, seed);
        for (unsigned each = 0; each < 64; ++each) {
          flips[each] += static_cast<int>((flipped >> each) & 1U);
        }
      }
      EXPECT_GT(std::ranges::min(flips), 1000 - (6 * 22)) << "bit " << bit << " of " << length << " bytes";
      EXPECT_LT(std::ranges::max(flips), 1000 + (6 * 22)) << "bit " << bit << " of " << length << " bytes";
    }
  }
}

// A product does not mind the order of its factors, so these would collide under every seed if the hash were careless.
TEST(short_strings, do_not_collide_with_their_halves_swapped) {
  std::mt19937_64 random(test_seed());
  for (int trial = 0; trial < 1000; ++trial) {
    const word seed = random();
    const word difference = trial % 2 == 0 ? 0 : 0x9e3779b97f4a7c15 ^ 0xd6e8feb86659fd93;
    const std::array<word, 2> words{random(), random()};
    const std::array<word, 2> swapped{words[1] ^ difference, words[0] ^ difference};
    ASSERT_NE(hash_of({reinterpret_cast<const char*>(words.data()), 16}, seed),
              hash_of({reinterpret_cast<const char*>(swapped.data()), 16}, seed));
  }
}

TEST(short_strings, are_told_apart_when_one_word_cancels_a_constant) {
  const auto hash_words = [](word front, word back) {
    const std::array<word, 2> words{front, back};
    return hash_of({reinterpret_cast<const char*>(words.data()), 16}, 0);
  };
  EXPECT_NE(hash_words(0x9e3779b97f4a7c15, 1), hash_words(0x9e3779b97f4a7c15, 2));
  EXPECT_NE(hash_words(1, 0xd6e8feb86659fd93), hash_words(2, 0xd6e8feb86659fd93));
}

// Only 1 slot in 10 stays free, so a hash that kept any of the keys' structure would end the first phase early.
TEST(short_strings, that_follow_a_pattern_fill_a_table_as_random_keys_do) {
  const auto binary = [](word bits, std::size_t before, std::size_t after) {
    return std::string(before, '\0').append(reinterpret_cast<const char*>(&bits), 2).append(after, '\0');
  };
  const std::array<std::function<std::string(word)>, 7> patterns{
      [](word index) { return std::to_string(index); },
      [](word index) { return "user:" + std::to_string(1'000'000 + index); },
      [](word index) { return std::to_string(10'000 + index) + "@example.org"; },
      [&](word index) { return binary(index, 0, 0); },
      [&](word index) { return binary(index, 6, 0); },
      [&](word index) { return binary(index, 7, 7); },
      [&](word index) { return binary(index, 14, 0); }};
  for (std::size_t pattern = 0; pattern < patterns.size(); ++pattern) {
    concurrent_set<std::string> set(options{.capacity = 5000, .max_load_factor = 0.9, .seed = test_seed() + pattern});
    std::vector<word> hashes;
    for (word index = 0; index < 5000; ++index) {
      ASSERT_TRUE(set.insert(patterns[pattern](index)));
      hashes.push_back(hash_of(patterns[pattern](index), 0));
    }
    const table_stats filled = set.stats();
    EXPECT_EQ(filled.d_max, 2U) << pattern;
    EXPECT_EQ(filled.migrations + filled.stash, 0U) << pattern;
    std::ranges::sort(hashes);
    EXPECT_EQ(std::ranges::adjacent_find(hashes), hashes.end()) << pattern;
  }
}

}  // namespace
}  // namespace bubble::test
