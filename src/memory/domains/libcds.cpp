// This is the hazard domain that uses libcds. The words lie in libcds's thread records, and its `inplace_scan` searches
// them. No other file includes libcds.
//
// The domain makes an `smr` of its own. The singleton would belong to whichever of bubble and the host program came
// first, and the host's `~HP` or `detachThread` would void bubble's hazard pointers. The constructor of an `smr`, its
// `alloc_thread_data` and a guard's word are private, so this file is compiled with -fno-access-control.
//
// libcds's `retire` is not used. Its disposer has no context, may not retire in turn, and cannot be flushed from
// another thread.

#include <cds/gc/hp.h>

#include <algorithm>
#include <atomic>

#include "memory/hazard_domain.hpp"

namespace bubble::detail {
namespace {

namespace hp = cds::gc::hp;

class libcds_domain final : public hazard_domain {
 public:
  /// A record is never given back to libcds, which would clear it although a handle may outlive its thread. Instead,
  /// bubble's registry passes the hazard pointers on to a later thread.
  void provide(std::span<hazard_pointer> hazards, std::span<hazard_word> /*own_words*/) override {
    for (auto hazard = hazards.begin(); hazard != hazards.end();) {
      // Only libcds's own source defines the record's type. Its one base is `thread_data`.
      void* const record = smr_.alloc_thread_data();
      hazard_count_.fetch_add(hazard_group, std::memory_order_relaxed);
      for (hp::guard& guard : static_cast<hp::thread_data*>(record)->hazards_) {
        *hazard++ = hazard_pointer(guard.hp_);
      }
    }
  }

  /// `inplace_scan` sorts the objects, and reads every hazard pointer. So it gets the objects in parts that fill the
  /// scratch memory, each large enough to pay for that.
  findings search(hazard_records& /*records*/, std::span<u64> objects, std::span<std::byte> scratch) noexcept override {
    const std::span room(reinterpret_cast<hp::retired_ptr*>(scratch.data()), scratch.size() / sizeof(hp::retired_ptr));
    std::size_t unguarded = 0;
    for (std::size_t first = 0; first < objects.size(); first += room.size()) {
      const std::span part = objects.subspan(first, std::min(room.size(), objects.size() - first));
      const std::span guarded = find_guarded(part, room);
      for (u64& object : part) {
        if (!std::ranges::binary_search(guarded, hazard_for(object), {}, &hp::retired_ptr::m_p)) {
          std::swap(object, objects[unguarded++]);
        }
      }
    }
    // libcds reads the words with relaxed order, so this fence acquires the readers' last uses from
    // hazard_pointer::set.
    native::full_fence();
    return {unguarded, hazard_count_.load(std::memory_order_relaxed)};
  }

 private:
  /// Returns the objects that are guarded, sorted. Each address must be even: for an odd one libcds turns to
  /// `classic_scan`, which mistakes guarded objects for free ones.
  std::span<const hp::retired_ptr> find_guarded(std::span<const u64> objects, std::span<hp::retired_ptr> room) {
    hp::guard unused;
    hp::thread_data searcher(&unused, 1, room.data(), room.size());
    for (const u64 object : objects) {
      searcher.retired_.push({hazard_for(object), [](void* /*unguarded*/) {}});
    }
    smr_.inplace_scan(&searcher);
    return {searcher.retired_.first(), searcher.retired_.last()};
  }

  hp::smr smr_{hazard_group, 1, hazard_group, hp::inplace};
  std::atomic<std::size_t> hazard_count_{0};
};

}  // namespace

hazard_domain& make_hazard_domain() {
  alignas(libcds_domain) static std::array<std::byte, sizeof(libcds_domain)> storage;
  return *::new (storage.data()) libcds_domain;
}

}  // namespace bubble::detail
