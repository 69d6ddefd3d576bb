// A host that knows nothing of bubble loads two plugins, which share a store: plugins MODE FIRST SECOND [unloads].
// loader.hpp has the modes. With "unloads", closing the first must really unmap it.

#include <future>
#include <string_view>
#include <thread>

#include "loader.hpp"
#include "require.hpp"
#include "workload.hpp"

namespace hosts {
namespace {

class plugin {
 public:
  plugin(const char* path, std::string_view mode) : library_(open_module(path, mode)) { REQUIRE(library_ != nullptr); }
  plugin(const plugin&) = delete;
  plugin& operator=(const plugin&) = delete;
  ~plugin() { REQUIRE(close_module(library_)); }

  const store_code& code() const {
    void* entry = find_symbol(library_, "exported_store_code");
    REQUIRE(entry != nullptr);
    return *reinterpret_cast<decltype(&exported_store_code)>(entry)();
  }

 private:
  void* library_;
};

// A thread that used the plugin exits after the plugin is closed, so whatever runs at its exit must still be there.
void thread_outlives_plugin(const char* path, std::string_view mode) {
  // Without futexes, libstdc++ 12's std::latch can miss its wake-up.
  std::promise<void> used;
  std::promise<void> closed;
  std::thread user;
  {
    const plugin loaded(path, mode);
    user = std::thread([&] {
      use_new_store(loaded.code(), 200);
      used.set_value();
      closed.get_future().wait();
    });
    used.get_future().wait();
  }
  closed.set_value();
  user.join();
}

// The plugin that made the store, grew it and left garbage in it is closed. The other carries on.
void store_outlives_plugin(const char* maker_path, const char* heir_path, std::string_view mode, bool unloads) {
  constexpr std::uint64_t keys = 500;
  const plugin heir(heir_path, mode);
  store* s = nullptr;
  {
    const plugin maker(maker_path, mode);
    s = maker.code().create();
    for (std::uint64_t key = 0; key < keys; ++key) maker.code().assign(s, key, key);
    REQUIRE(maker.code().erase(s, 0));
  }
  if (unloads) REQUIRE(!is_loaded(maker_path));
  const store_code& code = heir.code();
  REQUIRE(code.reclaim(s) == keys - 1);
  for (std::uint64_t key = 1; key < keys; ++key) REQUIRE(code.find(s, key) == key && code.erase(s, key));
  churn(s, code, code);
  code.destroy(s);
}

}  // namespace
}  // namespace hosts

int main(int argc, char** argv) {
  using namespace hosts;
  REQUIRE(argc == 4 || argc == 5);
  const std::string_view mode = argv[1];
  for (int reload = 0; reload < 3; ++reload) thread_outlives_plugin(argv[3], mode);
  store_outlives_plugin(argv[2], argv[3], mode, argc == 5);
  const plugin first(argv[2], mode);
  const plugin second(argv[3], mode);
  share_store(first.code(), second.code());
}
