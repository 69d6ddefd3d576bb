// The 16-byte CAS, in whichever form this processor gets, and on AArch64 the choice of that form.

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

#include <cstdlib>
#include <string_view>

#include "support/fixture.hpp"

namespace bubble::test {
namespace {

TEST(wide_cas, compares_both_halves_and_reports_what_it_found) {
  constexpr detail::word held{1, 2};
  constexpr detail::word desired{3, 4};
  alignas(16) detail::word location = held;
  for (detail::word expected : {detail::word{9, 2}, detail::word{1, 9}, detail::word{2, 1}}) {
    EXPECT_FALSE(detail::native::compare_exchange(location, expected, desired));
    EXPECT_TRUE(expected == held && location == held);
  }
  detail::word expected = held;
  EXPECT_TRUE(detail::native::compare_exchange(location, expected, desired));
  EXPECT_TRUE(expected == held && location == desired);
}

#if defined(__aarch64__) && defined(__linux__)
TEST(wide_cas, is_casp_where_the_processor_has_it) {
  const char* const disabled = std::getenv("BUBBLE_DISABLE");
  const bool allowed = disabled == nullptr || std::string_view(disabled).find("casp") == std::string_view::npos;
  EXPECT_EQ(detail::native::has_casp.load(), allowed && (getauxval(AT_HWCAP) & HWCAP_ATOMICS) != 0);
}
#endif

}  // namespace
}  // namespace bubble::test
