#include <cstdlib>
#include <string>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

using registry = concurrent_map<std::string, std::string>;

TEST(static_lifetime_DeathTest, a_static_destructor_may_use_old_and_new_maps) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // A fresh process, in which no map has been used yet.
  const auto use_during_exit = [] {
    static registry names;
    // Registered before the library has set anything up, so it runs after all of that is torn down.
    static_cast<void>(std::atexit([] {
      registry late;
      for (int number = 0; number < 1000; ++number) {
        late.insert(std::to_string(number), "late");
        names.insert_or_assign("name", std::to_string(number));
      }
      std::_Exit(late.size() == 1000 && names.find("name") == "999" ? 0 : 1);
    }));
    names.insert("name", "early");
    std::exit(2);
  };
  EXPECT_EXIT(use_during_exit(), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace bubble::test
