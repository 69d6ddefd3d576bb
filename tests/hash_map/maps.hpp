// The maps that the tests of concurrent_hash_map share.
#pragma once

#include <bubble/concurrent_hash_map.hpp>

#include "support/fixture.hpp"

namespace bubble::test {

// Every two keys collide.
struct tracked_compare {
  [[nodiscard]] std::size_t hash(const tracked& key) const { return masking_hash{~word{1}}(key); }
  static bool equal(const tracked& left, const tracked& right) { return left == right; }
};

using pair_allocator = counting_allocator<std::pair<const tracked, tracked>>;
using tracked_map = concurrent_hash_map<tracked, tracked, tracked_compare, pair_allocator>;
using counts = concurrent_hash_map<word, word>;

// Owns a map, and checks that destroying it returns every byte, key and value.
class hash_map_test : public testing::Test {
 protected:
  void TearDown() override {
    map_.reset();
    EXPECT_EQ(books_.bytes(), 0U);
    EXPECT_EQ(tracked::alive(), alive_before_);
  }

  tracked_map& make() { return map_.emplace(pair_allocator(books_)); }

 private:
  account books_;
  std::int64_t alive_before_ = tracked::alive();
  std::optional<tracked_map> map_;
};

}  // namespace bubble::test
