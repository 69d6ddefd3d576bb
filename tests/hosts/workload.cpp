#include "workload.hpp"

#include <thread>
#include <vector>

#include "require.hpp"

namespace hosts {

void churn(store* s, const store_code& a, const store_code& b, std::uint64_t rounds,
           const std::function<void()>& halfway) {
  constexpr std::uint64_t threads = 4;
  constexpr std::uint64_t permanent = 32;
  constexpr std::uint64_t counter = permanent;
  const auto private_key = [](std::uint64_t thread, std::uint64_t round) { return (round + 1) << 32 | thread; };

  for (std::uint64_t key = 0; key < permanent; ++key) a.assign(s, key, key * 3);
  b.assign(s, counter, 0);
  const auto work = [&](const store_code* code, std::uint64_t thread) {
    for (std::uint64_t round = 0; round < rounds; ++round) {
      if (thread == 0 && round == rounds / 2) halfway();
      REQUIRE(code->find(s, round % permanent) == round % permanent * 3);
      code->increment(s, counter);
      code->assign(s, private_key(thread, round), round);
      if (round % 2 == 1) REQUIRE(code->erase(s, private_key(thread, round)));
    }
  };
  std::vector<std::thread> workers(threads);
  for (std::uint64_t thread = 0; thread < threads; ++thread) {
    workers[thread] = std::thread(work, thread % 2 == 0 ? &a : &b, thread);
  }
  for (auto& worker : workers) worker.join();

  REQUIRE(a.find(s, counter) == threads * rounds);
  REQUIRE(a.reclaim(s) == b.size(s));
  for (std::uint64_t thread = 0; thread < threads; ++thread) {
    const store_code& other = thread % 2 == 0 ? b : a;
    for (std::uint64_t round = 0; round < rounds; round += 2) {
      REQUIRE(other.find(s, private_key(thread, round)) == round);
      REQUIRE(other.erase(s, private_key(thread, round)));
    }
  }
  for (std::uint64_t key = 0; key <= counter; ++key) REQUIRE(b.erase(s, key));
  REQUIRE(a.size(s) == 0);
  REQUIRE(b.reclaim(s) == 0);
}

void outlive_erase(store* s, const store_code& holder, const store_code& eraser,
                   const std::function<void()>& meanwhile) {
  const auto erase = [&] {
    REQUIRE(eraser.erase(s, 1));
    REQUIRE(eraser.reclaim(s) == 1);
  };
  eraser.assign(s, 1, 10);
  holder.hold(s, 1, [&] {
    meanwhile();
    erase();
  });
  REQUIRE(eraser.reclaim(s) == 0);

  holder.assign(s, 1, 20);
  holder.hold(s, 1, [&] { std::thread(erase).join(); });
  REQUIRE(eraser.reclaim(s) == 0);
}

void use_new_store(const store_code& code, std::uint64_t rounds) {
  store* s = code.create();
  churn(s, code, code, rounds);
  outlive_erase(s, code, code);
  code.destroy(s);
}

void share_store(const store_code& a, const store_code& b) {
  REQUIRE(a.find != b.find);
  store* s = a.create();
  outlive_erase(s, b, a);
  outlive_erase(s, a, b);
  churn(s, a, b);
  b.destroy(s);
}

}  // namespace hosts
