#pragma once

#include <cstdint>
#include <functional>

#include "store.hpp"

namespace hosts {

// Four threads, two with each module's code, read permanent keys, count, insert and erase while the empty store
// grows. One calls `halfway` while the others go on. Requires exact contents and no garbage, then empties the store.
void churn(
    store* s, const store_code& a, const store_code& b, std::uint64_t rounds = 4000,
    const std::function<void()>& halfway = [] {});

// `holder` takes a handle in the empty store, and `meanwhile` runs. Then `eraser` erases the key, on this thread and
// in a second round on another. Requires that the value lives exactly as long as the handle.
void outlive_erase(
    store* s, const store_code& holder, const store_code& eraser, const std::function<void()>& meanwhile = [] {});

// Both of the above on a new store.
void use_new_store(const store_code& code, std::uint64_t rounds = 4000);

// The same with two modules' code: one creates the store, both use it, and the other destroys it.
void share_store(const store_code& a, const store_code& b);

}  // namespace hosts
