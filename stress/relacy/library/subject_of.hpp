#pragma once

// A subject over any storage of concurrent_map.

#include <bubble/detail/storage/shared/scan_iterator.hpp>
#include <bubble/detail/storage/storage_for.hpp>
#include <map>

#include "table_subject.hpp"

namespace check {

template <class Key, class Value, detail::layout L, class Allocator = allocator<u64>,
          class Chosen =
              detail::storage_for<Key, Value, std::conditional_t<std::same_as<Key, u64>, std::hash<u64>, node_hash>,
                                  std::equal_to<>, Allocator, L>>
class subject_of final : public table_subject<Key, Chosen> {
  using base = typename subject_of::table_subject;
  using base::checked, base::key_at, base::plan_, base::view;

 public:
  explicit subject_of(const scenario& plan) : base(plan), handles_(plan.keys.size()) {}

  observation apply(call what, u64 value) override {
    const Key key = key_at(what.argument, value);
    observation seen{what.argument};
    const auto see = [&](const Value& old) {
      if (plan_.reenters) {
        visit(key_at(static_cast<unsigned>(plan_.keys.size()) - 1), [](const Key&, const Value&) {});
      }
      sim::preempt_early();  // between the protection of a node and its use
      seen.value = checked(old);
    };
    const auto replace = [&](const Value& old) {
      see(old);
      return Value{value};
    };
    handle& held = handles_[what.argument];
    switch (what.what) {
      case verb::find:
        seen.present = visit(key, [&](const Key& stored, const Value& old) {
          see(old);
          if constexpr (std::derived_from<Key, node_key>) {
            note_key_of(old, stored.origin == old);
          }
        });
        break;
      case verb::insert:
        seen.present = !view().try_emplace(key, value);
        break;
      case verb::obtain: {
        const auto [there, inserted] = view().template get_or_emplace<Value>(detail::value_part, key, value);
        see(*there);
        sim::require(inserted == (seen.value == value),
                     "get_or_emplace gave another value than the one that it inserted");
        seen.present = !inserted;
        break;
      }
      case verb::exchange:
        if (const handle old = view().exchange(key, value)) {
          seen.present = (see(*old), true);
        }
        break;
      case verb::toggle: {
        const auto flip = [&](const Value* old) {
          return old != nullptr ? (see(*old), std::nullopt) : std::optional<Value>(value);
        };
        seen.present = view().compute(key, flip);
        break;
      }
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
        held = view().template get<Value>(key, detail::value_part);
        seen.present = static_cast<bool>(held);
        seen.value = held ? u64{*held} : 0;
    }
    return seen;
  }

  std::vector<observation> scan(verb how) override {
    std::vector<observation> seen;
    const auto add = [&](const Key& key, u64 value) {
      seen.push_back(this->observation_of(key, value));
      if (plan_.disturbs_scans) {
        const detail::operation op(this->map_->table.chain(), view().hooks());
        detail::table_cursor tables(op);
        detail::table& root = *tables.start();
        detail::announce_eviction(root, root.hands[0]);
      }
    };
    if (how == verb::scan) {
      view().for_each(add);
      return seen;
    }
    detail::scan_range<Chosen, Key, Value> lower(*this->map_, 1);
    for (const decltype(lower) upper(lower, std::true_type()); const auto& part : {lower, upper}) {
      for (const auto& [key, value] : part) {
        add(key, value);
      }
    }
    return seen;
  }

 private:
  using handle = typename detail::storage_of<Chosen>::template handle_to<Value>;

  bool visit(const Key& key, auto f) { return view().visit(view().word_of(key), key, f); }

  void erase_nothing() override {
    view().erase_all_if([](const Key& /*key*/, const Value& old) { return checked(old) == 0; });
  }

  void release(unsigned key) override {
    checked(handles_[key] ? u64{*handles_[key]} : 0);
    handles_[key].reset();
  }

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

  std::vector<handle> handles_;
  std::map<u64, bool> has_own_key_;
};

}  // namespace check
