#pragma once

// A subject over any of the library's storages.

#include <algorithm>
#include <bubble/detail/storage/storage_for.hpp>
#include <map>

#include "../subject.hpp"
#include "memory/bags.hpp"
#include "runtime_model.hpp"
#include "table/growth.hpp"
#include "table/watches.hpp"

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
  unsigned index = 0;
  unsigned origin = 0;  ///< the value of the call that brought it, which tells equal keys apart
  friend bool operator==(const node_key& left, const node_key& right) { return left.index == right.index; }
};

/// It must keep its address, so later values share it.
struct pinned_key : node_key {
  explicit pinned_key(node_key given) : node_key(given) {}
  pinned_key(const pinned_key& other) : node_key(other) {}  // NOLINT(modernize-use-equals-default)
};

/// Unlike a scalar, it is never changed in its node.
struct boxed {
  boxed(u64 value) : bits(value) {}
  boxed(const boxed&) = default;
  ~boxed() { *static_cast<volatile u64*>(&bits) = destroyed; }
  operator u64() const { return bits; }
  u64 bits;
};

struct node_hash {
  u64 operator()(const node_key& key) const { return key.hash; }
};

template <class Key, class Value, detail::layout L, class Allocator = allocator<u64>>
class subject_of final : public subject {
  using chosen = detail::storage_for<Key, Value, std::conditional_t<std::same_as<Key, u64>, std::hash<u64>, node_hash>,
                                     std::equal_to<>, Allocator, L>;
  using storage = typename chosen::type;

 public:
  explicit subject_of(const scenario& plan) : runtime_(plan), plan_(plan), handles_(plan.keys.size()) {
    bubble::options options = plan.options;
    options.max_load_factor = 0.999;  // so that a table of n slots is reserved for n - 1 entries
    map_ = std::make_unique<simulated_core>(options);
  }

  sighting apply(call what, u64 value) override {
    const Key key = key_at(what.argument, value);
    sighting seen{what.argument};
    const auto see = [&](const Value& old) {
      if (plan_.reenters) {
        view().visit(key_at(static_cast<unsigned>(plan_.keys.size()) - 1), [](const Key&, const Value&) {});
      }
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
        seen.present = view().visit(key, [&](const Key& stored, const Value& old) {
          see(old);
          if constexpr (std::derived_from<Key, node_key>) {
            note_key_of(old, stored.origin == old);
          }
        });
        break;
      case verb::insert:
        seen.present = !view().try_emplace(key, value);
        break;
      case verb::update:
        seen.present = view().replace_if(key, [](u64 /*old*/) { return true; }, replace) == detail::replaced::yes;
        break;
      case verb::assign:
        seen.present = !view().insert_or_assign(key, value);
        note_key_of(value, !seen.present);
        break;
      case verb::erase:
        seen.present = view().erase(key);
        break;
      case verb::extract:
        seen.present = extract(key, see);
        break;
      default:
        held =
            view().template get<Value>(key, [](const Key& /*key*/, const Value& old) -> const Value& { return old; });
        seen.present = static_cast<bool>(held);
        seen.value = held ? u64{*held} : 0;
    }
    return seen;
  }

  std::vector<sighting> scan() override {
    std::vector<sighting> seen;
    view().for_each([&](const Key& key, u64 value) {
      unsigned index = 0;
      while (key_at(index) != key) {
        sim::require(++index < plan_.keys.size(), "an iteration met a key that was never inserted");
      }
      seen.push_back({index, true, value});
    });
    return seen;
  }

  void maintain(call what) override {
    switch (what.what) {
      case verb::reserve:
        map_->table.reserve(what.argument, view().hooks());
        break;
      case verb::migrate: {
        const detail::operation op(map_->table.chain(), view().hooks());
        detail::cursor tables(op);
        detail::table& newest = *tables.newest();
        detail::start_migration(op, newest, detail::table_shape::of(newest));
        break;
      }
      case verb::sweep:
        view().erase_all_if([](const Key& /*key*/, const Value& old) {
          sim::require(old != destroyed, "a sweep was given a destroyed value");
          return false;
        });
        break;
      case verb::shrink:
        map_->table.shrink_to_fit(view().hooks());
        break;
      case verb::reclaim:
        map_->table.reclaim(view().hooks());
        break;
      default:
        sim::require(!handles_[what.argument] || *handles_[what.argument] != destroyed,
                     "a handle's value was destroyed");
        handles_[what.argument].reset();
    }
  }

  [[nodiscard]] std::size_t size() const override { return map_->table.chain().size(); }

  [[nodiscard]] std::size_t garbage() const override { return detail::retired_nodes(map_->table.chain()); }

  void grant_credit(int inserts) override {
    if (detail::stripe_set* set = map_->table.chain().read_stripes()) {
      for (detail::stripe& each : *set) {
        each.credit.store(inserts, relaxed);
      }
    }
  }

  void check_at_rest() const override {
    for (const detail::bag* each = map_->table.chain().bags.load(relaxed); each != nullptr; each = each->next) {
      sim::require(each->state.load(relaxed) == detail::tenure::idle, "a bag was left taken");
    }
    using detail::kind;
    using detail::phase;
    for (detail::table* t = map_->table.chain().read_root(); t != nullptr; t = t->next.load(relaxed)) {
      sim::require(t->scans.load(relaxed) % detail::event_unit == 0, "a scan was left counted");
      for (const detail::slot& cell : std::span(t->slots(), t->slot_count)) {
        const kind what = detail::kind_of(cell.load_meta(relaxed));
        sim::require(what != kind::new_claim && what != kind::move_claim, "a claim was left standing");
      }
      int stashed = 0;
      for (const detail::hand& each : std::span(t->hands, t->hand_mask + 1)) {
        const phase what = detail::phase_of(each.state.load_meta(relaxed));
        sim::require(what == phase::free || what == phase::stashed || what == phase::frozen || what == phase::moved,
                     "a hand was left with no owner");
        sim::require(!detail::is_watched(each), "a hand was left watched");
        stashed += what == phase::stashed ? 1 : 0;
      }
      sim::require(t->read_epoch().closed() || t->stashed.load(relaxed) == stashed, "the stash is miscounted");
    }
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  using handle = typename storage::template handle_to<Value>;

  struct simulated_core : chosen::Core, simulated {
    explicit simulated_core(const bubble::options& given) : chosen::Core(given, {}, {}, {}) {}
    ~simulated_core() { this->table.destroy(storage(*this).hooks()); }
  };

  [[nodiscard]] storage view() const { return storage(*map_); }

  bool extract(const Key& key, auto see) {
    const auto accept = [&](const Value& old) {
      see(old);
      return true;
    };
    if (!plan_.bulk_extracts) {
      return view().erase_if(key, accept);
    }
    return view().erase_all_if([&](const Key& each, const Value& old) { return each == key && accept(old); }) != 0;
  }

  /// An assigned value has its own call's key if, and only if, that call inserted it.
  void note_key_of(u64 value, bool own) {
    sim::require(plan_.one_value || has_own_key_.try_emplace(value, own).first->second == own,
                 "an assignment left the wrong one of two equal keys");
  }

  /// The key that the map turns into the scenario's key word.
  [[nodiscard]] Key key_at(unsigned index, u64 origin = 0) const {
    const u64 bits = detail::unmix(plan_.keys[index], map_->seed());
    if constexpr (std::derived_from<Key, node_key>) {
      return Key(node_key{bits, index, static_cast<unsigned>(origin)});
    } else {
      return bits;
    }
  }

  runtime_model runtime_;
  const scenario& plan_;
  std::unique_ptr<simulated_core> map_;
  std::vector<handle> handles_;
  std::map<u64, bool> has_own_key_;
};

}  // namespace check
