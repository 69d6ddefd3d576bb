#pragma once

// A subject over either of the library's storages.

#include <algorithm>
#include <bubble/detail/storage/inline_storage.hpp>
#include <bubble/detail/storage/node_storage.hpp>

#include "../subject.hpp"
#include "runtime_model.hpp"
#include "table/growth.hpp"

namespace check {

namespace detail = bubble::detail;

inline constexpr u64 destroyed = ~u64{0};

template <class T>
struct allocator {
  using value_type = T;

  allocator() = default;
  template <class U>
  allocator(allocator<U> /*other*/) {}

  T* allocate(std::size_t count) {
    if (allocation_fails()) {
      throw std::bad_alloc();
    }
    return static_cast<T*>(sim::allocate(count * sizeof(T)));
  }
  void deallocate(T* block, std::size_t count) { sim::deallocate(block, count * sizeof(T)); }

  /// A write, so that a use after it, or unordered with it, is caught although the node lives on.
  template <class U>
  void destroy(U* object) {
    auto* const bytes = reinterpret_cast<volatile unsigned char*>(object);
    for (std::size_t i = 0; i < sizeof(U); ++i) {
      bytes[i] = 0xff;
    }
  }
};

struct node_key {
  u64 hash = 0;
  u64 index = 0;
  friend bool operator==(const node_key&, const node_key&) = default;
};

/// Unlike a scalar, it is never changed in its node.
struct boxed {
  boxed(u64 value) : bits(value) {}
  operator u64() const { return bits; }
  u64 bits;
};

struct node_hash {
  u64 operator()(const node_key& key) const { return key.hash; }
};

template <detail::layout L>
using inline_map = detail::inline_storage<u64, u64, std::hash<u64>, std::equal_to<>, allocator<u64>, L>;
template <class Value, detail::layout L>
using node_map = detail::node_storage<node_key, Value, node_hash, std::equal_to<>, allocator<u64>, L>;

template <class Key, class Value, class Map>
class subject_of final : public subject {
 public:
  explicit subject_of(const scenario& plan) : runtime_(plan), words_(plan.keys), handles_(plan.keys.size()) {
    bubble::options options = plan.options;
    options.max_load_factor = 0.999;  // so that a table of n slots is reserved for n - 1 entries
    map_ = std::make_unique<simulated_map>(options);
  }

  sighting apply(call what, u64 value) override {
    const Key key = key_at(what.argument);
    sighting seen{what.argument};
    const auto see = [&](const Value& old) {
      sim::preempt_early();  // between the protection of a node and its use
      seen.value = old;
      sim::require(old != destroyed, "a call was given a destroyed value");
    };
    const auto replace = [&](const Value& old) {
      see(old);
      return Value{value};
    };
    handle& held = handles_[what.argument];
    switch (what.what) {
      case verb::find:
        seen.present = map_->visit(key, [&](const Key& /*key*/, const Value& old) { see(old); });
        break;
      case verb::insert:
        seen.present = !map_->try_emplace(key, value);
        break;
      case verb::update:
        seen.present = map_->replace_if(key, [](u64 /*old*/) { return true; }, replace) == detail::replaced::yes;
        break;
      case verb::assign:
        seen.present = !map_->insert_or_assign(key, value);
        break;
      case verb::erase:
        seen.present = map_->erase(key);
        break;
      case verb::extract:
        seen.present = map_->erase_if(key, [&](const Value& old) {
          see(old);
          return true;
        });
        break;
      default:
        held = map_->template get<Value>(key, [](const Key& /*key*/, const Value& old) { return std::cref(old); });
        seen.present = static_cast<bool>(held);
        seen.value = held ? u64{*held} : 0;
    }
    return seen;
  }

  std::vector<sighting> scan() override {
    std::vector<sighting> seen;
    map_->for_each([&](const Key& key, u64 value) {
      unsigned index = 0;
      while (key_at(index) != key) {
        sim::require(++index < words_.size(), "an iteration met a key that was never inserted");
      }
      seen.push_back({index, true, value});
    });
    return seen;
  }

  void maintain(call what) override {
    switch (what.what) {
      case verb::reserve:
        map_->table.reserve(what.argument, map_->hooks());
        break;
      case verb::migrate: {
        const detail::operation op(map_->table.chain(), map_->hooks());
        detail::cursor tables(op);
        detail::table& newest = *tables.newest();
        detail::start_migration(op, newest, detail::table_shape::of(newest));
        break;
      }
      case verb::shrink:
        map_->table.shrink_to_fit(map_->hooks());
        break;
      case verb::reclaim:
        map_->table.reclaim(map_->hooks());
        break;
      default:
        sim::require(!handles_[what.argument] || *handles_[what.argument] != destroyed,
                     "a handle's value was destroyed");
        handles_[what.argument].reset();
    }
  }

  [[nodiscard]] std::size_t size() const override { return map_->table.chain().size(); }

  [[nodiscard]] unsigned garbage() const override {
    unsigned count = 0;
    for (detail::stripe_set* set = map_->table.chain().read_stripes(); set != nullptr; set = set->older) {
      for (const detail::stripe& each : *set) {
        for (u64 node : {each.retired.load(relaxed), each.ready.load(relaxed)}) {
          sim::require(node != detail::stripe::on_loan, "ready nodes were left on loan");
          for (; node != 0; ++count) {
            node = reinterpret_cast<const detail::retired_link*>(node & ~detail::retired_link::tag_mask)->next;
          }
        }
      }
    }
    return count;
  }

  void grant_credit(int inserts) override {
    if (detail::stripe_set* set = map_->table.chain().read_stripes()) {
      for (detail::stripe& each : *set) {
        each.credit.store(inserts, relaxed);
      }
    }
  }

  void check_at_rest() const override {
    using detail::kind;
    using detail::phase;
    for (detail::table* t = map_->table.chain().read_root(); t != nullptr; t = t->next.load(relaxed)) {
      sim::require(t->pauses.load(relaxed) == 0, "evictions were left paused");
      for (const detail::slot& cell : std::span(t->slots(), t->slot_count)) {
        const kind what = detail::kind_of(cell.load_meta(relaxed));
        sim::require(what != kind::new_claim && what != kind::move_claim, "a claim was left standing");
      }
      int stashed = 0;
      for (const detail::hand& each : std::span(t->hands, t->hand_mask + 1)) {
        const phase what = detail::phase_of(each.state.load_meta(relaxed));
        sim::require(what == phase::free || what == phase::stashed || what == phase::frozen || what == phase::moved,
                     "a hand was left with no owner");
        stashed += what == phase::stashed ? 1 : 0;
      }
      sim::require(t->read_epoch().closed() || t->stashed.load(relaxed) == stashed, "the stash is miscounted");
    }
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  using handle = typename Map::template handle_to<Value>;

  struct simulated_map : Map, simulated {
    explicit simulated_map(const bubble::options& given) : Map(given, {}, {}, {}) {}
  };

  /// The key that the map turns into the scenario's key word.
  [[nodiscard]] Key key_at(unsigned index) const {
    const u64 bits = detail::unmix(words_[index], map_->seed());
    if constexpr (std::same_as<Key, node_key>) {
      return {bits, index};
    } else {
      return bits;
    }
  }

  runtime_model runtime_;
  std::span<const u64> words_;
  std::unique_ptr<simulated_map> map_;
  std::vector<handle> handles_;
};

}  // namespace check
