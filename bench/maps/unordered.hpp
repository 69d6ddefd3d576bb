// One source for tbb::concurrent_unordered_map and bubble::concurrent_unordered_map.
#pragma once

#include "harness/adapter.hpp"

namespace bench {

/// Threads that share such a map can only look up and insert, so it has no other rows.
template <class Map>
class unordered_subject final : public subject {
  using Key = typename Map::key_type;
  using Value = typename Map::mapped_type;

 public:
  /// A reserved map gets a bucket for each key, with which TBB's lookups are at their fastest.
  unordered_subject(const map_settings& settings, const typename Map::allocator_type& allocator) : map_(allocator) {
    map_.rehash(settings.capacity);
  }

  [[nodiscard]] bool only_grows() const override { return true; }

  std::uint64_t apply(operation what, const batch& from, std::size_t first, std::size_t last) override {
    const Key* const keys = from.keys<Key>();
    const std::uint32_t* const values = from.values();
    if (what == operation::find) {
      return sum(first, last, [=, this](std::size_t i) BENCH_INLINE {
        const auto found = map_.find(keys[i]);
        return check(found != map_.end() ? word_in(found->second) : absent, values[i]);
      });
    }
    if (what == operation::insert) {
      return sum(first, last, [=, this](std::size_t i) BENCH_INLINE {
        return score(map_.emplace(keys[i], holding<Value>(values[i])).second);
      });
    }
    throw std::invalid_argument("this map has only the rows hit, miss, scan, grow and insert");
  }

  tally scan() override {
    tally seen;
    for (const auto& entry : map_) {
      seen.add(word_in(entry.second));
    }
    return seen;
  }

 private:
  Map map_;
};

template <template <class, class> class Map>
std::unique_ptr<subject> make_unordered(const map_settings& settings, const auto& allocator) {
  const auto make_for = [&]<shape Shape>() -> std::unique_ptr<subject> {
    return std::make_unique<unordered_subject<Map<key_of<Shape>, value_of<Shape>>>>(settings, allocator);
  };
  switch (settings.entries) {
    case shape::integer:
      return make_for.template operator()<shape::integer>();
    case shape::record:
      return make_for.template operator()<shape::record>();
    case shape::name:
      return make_for.template operator()<shape::name>();
    default:
      throw std::invalid_argument("this map is not built for this shape");
  }
}

}  // namespace bench
