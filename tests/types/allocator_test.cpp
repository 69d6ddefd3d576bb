#include <memory_resource>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

class counting_resource : public std::pmr::memory_resource {
 public:
  account books;

 private:
  void* do_allocate(std::size_t size, std::size_t alignment) override { return books.allocate(size, alignment); }
  void do_deallocate(void* block, std::size_t size, std::size_t) override { books.deallocate(block, size); }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
};

using pmr_map = concurrent_map<std::pmr::string, std::pmr::string, hash<std::pmr::string>, std::equal_to<>,
                               std::pmr::polymorphic_allocator<std::pair<const std::pmr::string, std::pmr::string>>>;

constexpr const char* long_text = "too long for the small string optimisation";

TEST(allocators, keys_and_values_are_built_with_the_maps_resource) {
  counting_resource resource;
  {
    pmr_map map(&resource);
    EXPECT_EQ(map.get_allocator().resource(), &resource);
    map.try_emplace(long_text, long_text);
    map.insert_or_assign("assigned", std::pmr::string(long_text));
    map.insert("updated", "");
    map.update("updated", [](const std::pmr::string&) { return std::pmr::string(long_text); });
    map.for_each([&](const std::pmr::string& key, const std::pmr::string& value) {
      EXPECT_EQ(key.get_allocator().resource(), &resource) << key;
      EXPECT_EQ(value.get_allocator().resource(), &resource) << key;
    });
    EXPECT_GT(resource.books.bytes(), 2048U);
  }
  EXPECT_EQ(resource.books.bytes(), 0U);
}

TEST(allocators, a_map_keeps_its_resource_through_assignment_and_refuses_to_swap_it) {
  counting_resource first_resource;
  counting_resource second_resource;
  {
    pmr_map first(&first_resource);
    pmr_map second(&second_resource);
    first.insert("first", long_text);
    second.insert("second", "");
    EXPECT_THROW(swap(first, second), std::invalid_argument);
    second = std::move(first);
    EXPECT_EQ(first_resource.books.bytes(), 0U);
    pmr_map third(&second_resource);
    swap(second, third);
    EXPECT_EQ(third.find("first"), long_text);
    EXPECT_EQ(third.size(), 1U);
  }
  EXPECT_EQ(second_resource.books.bytes(), 0U);
}

// Tables of this size take another path with the standard allocator.
TEST(allocators, the_standard_allocator_through_large_tables_and_back) {
  concurrent_map<word, word> map;
  for (word key = 0; key < 300'000; ++key) {
    map.insert(key, value_of(key));
  }
  EXPECT_EQ(map.erase_if([](word key, word value) { return key >= 10 && value == value_of(key); }), 299'990U);
  map.shrink_to_fit();
  EXPECT_LE(map.stats().bytes, emptied_map_bytes);
  EXPECT_EQ(map.find(9), value_of(9));
}

}  // namespace
}  // namespace bubble::test
