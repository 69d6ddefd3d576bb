#pragma once

// A subject over the storage of concurrent_hash_map. Its values are plain memory, so a race on one is a failure.

#include <bubble/detail/storage/locked/key_gates.hpp>
#include <bubble/detail/storage/locked/locked_storage.hpp>
#include <bubble/hash_compare.hpp>

#include "table_subject.hpp"

namespace check {

struct node_compare : node_hash {
  [[nodiscard]] u64 hash(const node_key& key) const { return (*this)(key); }
  static bool equal(const node_key& left, const node_key& right) { return left == right; }
};

template <class Key, class Compare, detail::layout L, class Allocator>
class locked_subject final : public table_subject<Key, detail::locked_storage_for<Key, boxed, Compare, Allocator, L>> {
  using base = typename locked_subject::table_subject;
  using base::checked, base::view;
  using pair = std::pair<const Key, boxed>;
  using hold = detail::held_lock<pair>;
  using lock_mode = detail::lock_mode;

 public:
  explicit locked_subject(const scenario& plan) : base(plan), holds_(plan.keys.size()) {}

  observation apply(call what, u64 value) override {
    const Key key = this->key_at(what.argument);
    hold own;
    hold& held = what.what == verb::hold ? holds_[what.argument] : own;
    const auto insert = [&](lock_mode mode) { return view().try_emplace(mode, held, key, value); };
    observation seen{what.argument};
    has_plain_inserts_ |= what.what == verb::insert || what.what == verb::emplace || what.what == verb::assign;
    switch (what.what) {
      case verb::contains:
        return {what.argument, view().find(key, lock_mode::none, held)};
      case verb::insert:
        return {what.argument, !insert(lock_mode::none)};
      case verb::erase:
        return {what.argument, view().erase(key)};
      case verb::emplace:
        seen.present = !view().emplace(lock_mode::reader, held, key, value);
        break;
      case verb::obtain:
        seen.present = !lazy_insert(held, key, value);
        break;
      case verb::assign:
        seen.present = !insert(lock_mode::writer);
        break;
      default:
        seen.present = view().find(key, what.what == verb::update ? lock_mode::writer : lock_mode::reader, held);
    }
    if (held.entry() != nullptr) {
      sim::preempt_early();
      boxed& stored = held.entry()->pair.second;
      seen.value = checked(stored);
      if (what.what == verb::update || what.what == verb::assign) {
        stored.bits = value;
      }
      seen.present = what.what == verb::extract ? view().erase_held(held) : seen.present;
    }
    return seen;
  }

  std::vector<observation> scan(verb /*how*/) override {
    std::vector<observation> seen;
    view().erase_all_if(lock_mode::reader, [&](const pair& each) {
      return seen.push_back(this->observation_of(each.first, each.second)), false;
    });
    return seen;
  }

 private:
  struct simulated_gates : detail::key_gates<Key>, simulated {};

  bool lazy_insert(hold& held, const Key& key, u64 value) {
    bool made = false;
    const auto make = [&] {
      sim::preempt_early();
      if (allocation_fails()) {
        throw std::bad_alloc();
      }
      made = true;
      return value;
    };
    const bool inserted = view().lazy_insert(*gates_, lock_mode::reader, held, key, make);
    sim::require(made == inserted || has_plain_inserts_, "two threads made a value for one key");
    return inserted;
  }

  void erase_nothing() override {
    view().erase_all_if(lock_mode::writer, [](const pair& each) { return checked(each.second) == 0; });
  }

  void release(unsigned key) override {
    checked(holds_[key].entry() != nullptr ? holds_[key].entry()->pair.second.bits : 0);
    holds_[key].release();
  }

  std::vector<hold> holds_;
  std::unique_ptr<simulated_gates> gates_ = std::make_unique<simulated_gates>();
  bool has_plain_inserts_ = false;  ///< these take no gate, so they may beat a value that is being made
};

}  // namespace check
