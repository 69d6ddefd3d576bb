// A program shares a store with a shared library that it is linked to. Both contain the map's code.

#include <dlfcn.h>

#include "require.hpp"
#include "workload.hpp"

int main() {
  void* entry = dlsym(RTLD_NEXT, "exported_store_code");
  REQUIRE(entry != nullptr);
  const hosts::store_code& library = *reinterpret_cast<decltype(&exported_store_code)>(entry)();
  hosts::share_store(hosts::own_code(), library);
  hosts::share_store(library, hosts::own_code());
}
