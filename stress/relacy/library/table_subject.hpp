#pragma once

// What the subjects over all storages share: keys, values, an allocator, and the calls on the table.

#include <algorithm>
#include <bubble/detail/hashing/mix.hpp>
#include <bubble/detail/storage/shared/map_owner.hpp>

#include "../subject.hpp"
#include "memory/bags.hpp"
#include "runtime_model.hpp"
#include "table/growth.hpp"
#include "table/scan_signals.hpp"

namespace check {

namespace detail = bubble::detail;

inline constexpr u64 destroyed = ~u64{0};

template <class T>
struct allocator {
  using value_type = T;

  allocator() = default;
  template <class U>
  allocator(allocator<U> /*other*/) {}

  bool operator==(const allocator&) const = default;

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

template <class Key, detail::storage_choice Choice>
class table_subject : public subject {
  using Fields = typename Choice::fields_type;
  using Storage = detail::storage_of<Choice>;

 public:
  explicit table_subject(const scenario& plan) : runtime_(plan), plan_(plan) {
    bubble::options options = plan.options;
    options.max_load_factor = 0.999;  // so that a table of n slots is reserved for n - 1 entries
    map_ = std::make_unique<simulated_fields>(options);
  }

  void maintain(call what) override {
    switch (what.what) {
      case verb::reserve:
        map_->table.reserve(what.argument, view().hooks());
        break;
      case verb::migrate: {
        const detail::operation op(map_->table.chain(), view().hooks());
        detail::table_cursor tables(op);
        detail::table& newest = *tables.newest();
        detail::start_migration(op, newest, detail::table_shape::of(newest));
        break;
      }
      case verb::erase_if:
        erase_nothing();
        break;
      case verb::shrink:
        map_->table.shrink_to_fit(view().hooks());
        break;
      case verb::reclaim:
        map_->table.reclaim(view().hooks());
        break;
      default:
        release(what.argument);
    }
  }

  std::size_t clear() override { return view().clear(); }

  [[nodiscard]] std::size_t size() const override { return map_->table.chain().size(); }

  [[nodiscard]] std::size_t garbage() const override { return detail::retired_nodes(map_->table.chain()); }

  void grant_credit(int inserts) override {
    if (detail::stripe_set* set = map_->table.chain().read_stripes()) {
      for (detail::stripe& each : *set) {
        each.grant_credit(inserts);
      }
    }
  }

  void check_at_rest() const override {
    for (const detail::bag* each = map_->table.chain().bags.load(relaxed); each != nullptr; each = each->next) {
      sim::require(each->state.load(relaxed) == detail::bag_state::free, "a bag was left taken");
    }
    using detail::hand_status;
    using detail::kind;
    for (detail::table* t = map_->table.chain().read_root(); t != nullptr; t = t->next.load(relaxed)) {
      sim::require(t->draft.load_meta(relaxed) == 0, "a draft was left uncleared");
      for (const detail::slot& cell : std::span(t->slots(), t->slot_count)) {
        const kind what = detail::kind_of(cell.load_meta(relaxed));
        sim::require(what != kind::new_claim && what != kind::move_claim, "a claim was left standing");
      }
      int stashed = 0;
      for (const detail::hand& each : std::span(t->hands, t->hand_mask + 1)) {
        const hand_status what = detail::status_of(each.state.load_meta(relaxed));
        sim::require(what == hand_status::free || what == hand_status::stashed || what == hand_status::frozen ||
                         what == hand_status::moved,
                     "a hand was left with no owner");
        sim::require(what != hand_status::free || each.state.load(relaxed).payload == 0, "a free hand kept a payload");
        sim::require(!detail::is_watched(each), "a hand was left watched");
        stashed += what == hand_status::stashed ? 1 : 0;
      }
      sim::require(t->read_epoch().closed() || t->stashed.load(relaxed) == stashed, "the stash is miscounted");
    }
  }

 protected:
  static constexpr auto relaxed = std::memory_order_relaxed;

  virtual void erase_nothing() = 0;
  virtual void release(unsigned key) = 0;

  struct simulated_fields : Fields, simulated {
    explicit simulated_fields(const bubble::options& given) : Fields(given, Choice::helpers, {}, {}, {}) {}
    ~simulated_fields() { this->destroy(Storage(*this).hooks()); }
  };

  [[nodiscard]] Storage view() const { return Storage(*map_); }

  static u64 checked(u64 value) {
    sim::require(value != destroyed, "a call was given a destroyed value");
    return value;
  }

  [[nodiscard]] observation observation_of(const Key& key, u64 value) const {
    unsigned index = 0;
    while (key_at(index) != key) {
      sim::require(++index < plan_.keys.size(), "an iteration met a key that was never inserted");
    }
    return {index, true, checked(value)};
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
  std::unique_ptr<simulated_fields> map_;
};

}  // namespace check
