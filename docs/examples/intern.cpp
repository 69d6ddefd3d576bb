// One copy of each string, so that equal strings can be compared by address.

#include <array>
#include <bubble/concurrent_set.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "example.hpp"

namespace {

class string_pool {
 public:
  /// Valid for the life of the pool, since keys never move and the pool erases none.
  const std::string& intern(std::string_view text) { return *strings_.get_or_emplace(text).first; }

 private:
  bubble::concurrent_set<std::string> strings_;
};

}  // namespace

int main() {
  constexpr std::size_t count = 5000;
  string_pool pool;
  std::array<std::vector<const std::string*>, 2> names;
  in_parallel(2, [&](int thread) {
    for (std::size_t i = 0; i < count; ++i) {
      names[static_cast<std::size_t>(thread)].push_back(&pool.intern(std::to_string(i)));
    }
  });

  check(names[0] == names[1], "equal strings have one address");
  for (std::size_t i = 0; i < count; ++i) {
    check(*names[0][i] == std::to_string(i), "references survive growth");
  }
}
