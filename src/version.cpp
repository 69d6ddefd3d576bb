#include <bubble/version.hpp>

int bubble::linked_version() noexcept { return BUBBLE_VERSION; }
