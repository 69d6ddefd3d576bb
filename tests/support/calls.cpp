#include "support/calls.hpp"

#include <array>
#include <stdexcept>

namespace bubble::test {
namespace {

constexpr word absent = 0xA85E'0000'0000'0001;

word flag(bool condition) { return condition ? 1 : 0; }
word stir(word a, word b) { return (a * 0x9E37'79B9'7F4A'7C15) + b + 1; }
bool same_parity(word a, word b) { return a % 2 == b % 2; }

word look_up(model& m, word key, word /*operand*/) {
  const auto found = m.find(key);
  return found == m.end() ? absent : found->second;
}

word insert_new(model& m, word key, word value) { return flag(m.try_emplace(key, value).second); }

word update_present(model& m, word key, word operand) {
  if (!m.contains(key)) {
    return 0;
  }
  m[key] = stir(m[key], operand);
  return 1;
}

std::optional<word> next_of(std::optional<word> old, word operand) {
  return operand % 3 == 1 ? std::nullopt : std::optional(stir(old.value_or(absent), operand));
}

word no_change(model& /*m*/, word /*key*/, word /*operand*/) { return 0; }

word sum_of_entries(model& m, word /*key*/, word /*operand*/) {
  word sum = 0;
  for (const auto& [key, value] : m) {
    sum += stir(key, value);
  }
  return sum;
}

// Few enough values that compare_exchange often finds the one that it expects.
word likely_value(word operand) { return operand % 4; }

std::array<entry, 4> batch(word key, word value) {
  return {{{key, value}, {key + 1, value}, {key, value + 1}, {key + 9, value}}};
}

constexpr std::size_t single_key_count = 17;

constexpr std::array<call, 27> calls{{
    {"find", [](any_map& m, word k, word) { return m.find(k).value_or(absent); }, look_up},
    {"contains", [](any_map& m, word k, word) { return flag(m.contains(k)); },
     [](model& m, word k, word) { return flag(m.contains(k)); }},
    {"visit",
     [](any_map& m, word k, word) {
       word seen = 0;
       return m.visit(k, [&](word value) { seen += value; }) ? seen : seen + absent;
     },
     look_up},
    {"get",
     [](any_map& m, word k, word) {
       const any_map::handle held = m.get(k);
       return held ? held() : absent;
     },
     look_up},
    {"insert", [](any_map& m, word k, word v) { return flag(m.insert(k, v)); }, insert_new},
    {"try_emplace", [](any_map& m, word k, word v) { return flag(m.try_emplace(k, v)); }, insert_new},
    {"insert_or_assign", [](any_map& m, word k, word v) { return flag(m.insert_or_assign(k, likely_value(v))); },
     [](model& m, word k, word v) { return flag(m.insert_or_assign(k, likely_value(v)).second); }},
    {"update", [](any_map& m, word k, word v) { return flag(m.update(k, [v](word old) { return stir(old, v); })); },
     update_present},
    {"upsert", [](any_map& m, word k, word v) { return flag(m.upsert(k, v, [v](word old) { return stir(old, v); })); },
     [](model& m, word k, word v) { return update_present(m, k, v) == 1 ? 0 : insert_new(m, k, v); }},
    {"compare_exchange",
     [](any_map& m, word k, word v) {
       word expected = likely_value(v);
       const bool exchanged = m.compare_exchange(k, expected, v + 1);
       return stir(expected, flag(exchanged));
     },
     [](model& m, word k, word v) {
       if (!m.contains(k)) {
         return stir(likely_value(v), 0);
       }
       return m[k] == likely_value(v) ? stir(std::exchange(m[k], v + 1), 1) : stir(m[k], 0);
     }},
    {"fetch_add", [](any_map& m, word k, word v) { return m.fetch_add(k, v); },
     [](model& m, word k, word v) { return (m[k] += v) - v; }},
    {"get_or_emplace",
     [](any_map& m, word k, word v) {
       const auto [held, inserted] = m.get_or_emplace(k, v);
       return stir(held(), flag(inserted));
     },
     [](model& m, word k, word v) {
       const word inserted = insert_new(m, k, v);
       return stir(m[k], inserted);
     }},
    {"exchange",
     [](any_map& m, word k, word v) {
       const any_map::handle before = m.exchange(k, v);
       return before ? before() : absent;
     },
     [](model& m, word k, word v) {
       const word before = look_up(m, k, v);
       m[k] = v;
       return before;
     }},
    {"compute",
     [](any_map& m, word k, word v) { return flag(m.compute(k, [v](auto old) { return next_of(old, v); })); },
     [](model& m, word k, word v) {
       const bool present = m.contains(k);
       const std::optional next = next_of(present ? std::optional(m[k]) : std::nullopt, v);
       next ? void(m[k] = *next) : void(m.erase(k));
       return flag(present);
     }},
    {"erase", [](any_map& m, word k, word) { return flag(m.erase(k)); },
     [](model& m, word k, word) -> word { return m.erase(k); }},
    {"erase_if(key)",
     [](any_map& m, word k, word v) { return flag(m.erase_if(k, [v](word old) { return same_parity(old, v); })); },
     [](model& m, word k, word v) -> word { return m.contains(k) && same_parity(m[k], v) ? m.erase(k) : 0; }},
    {"extract", [](any_map& m, word k, word) { return m.extract(k).value_or(absent); },
     [](model& m, word k, word v) {
       const word value = look_up(m, k, v);
       m.erase(k);
       return value;
     }},

    {"find_many",
     [](any_map& m, word k, word) {
       word sum = 0;
       const std::array keys{k, k + 1, k + 2};
       const word hits = m.find_many(keys, [&](std::size_t index, word value) { sum += stir(index, value); });
       return hits + sum;
     },
     [](model& m, word k, word) {
       word sum = 0;
       for (word index = 0; index < 3; ++index) {
         sum += m.contains(k + index) ? 1 + stir(index, m[k + index]) : 0;
       }
       return sum;
     }},
    {"insert(range)", [](any_map& m, word k, word v) -> word { return m.insert_range(batch(k, v)); },
     [](model& m, word k, word v) {
       word inserted = 0;
       for (const auto& [key, value] : batch(k, v)) {
         inserted += insert_new(m, key, value);
       }
       return inserted;
     }},
    {"for_each",
     [](any_map& m, word, word) {
       word sum = 0;
       m.for_each([&](word key, word value) { sum += stir(key, value); });
       return sum;
     },
     sum_of_entries},
    {"iterate",
     [](any_map& m, word, word) {
       word sum = 0;
       for (const auto next = m.iterate(); const std::optional seen = next();) {
         sum += stir(seen->first, seen->second);
       }
       return sum;
     },
     sum_of_entries},
    {"erase_if(all)",
     [](any_map& m, word k, word) -> word { return m.erase_if([k](word key, word) { return key % 8 == k % 8; }); },
     [](model& m, word k, word) -> word {
       return std::erase_if(m, [k](const auto& e) { return e.first % 8 == k % 8; });
     }},
    {"size", [](any_map& m, word, word) { return stir(m.size(), flag(m.empty())); },
     [](model& m, word, word) { return stir(m.size(), flag(m.empty())); }},
    {"reserve", [](any_map& m, word, word v) { return m.reserve(m.size() + 200 + (v % 200)), word{0}; }, no_change},
    {"shrink_to_fit", [](any_map& m, word, word) { return m.shrink_to_fit(), word{0}; }, no_change},
    {"reclaim", [](any_map& m, word, word) { return m.reclaim(), word{0}; }, no_change},
    {"clear", [](any_map& m, word, word) { return m.clear(), word{0}; },
     [](model& m, word, word) { return m.clear(), word{0}; }},
}};

}  // namespace

std::span<const call> single_key_calls() { return all_calls().first(single_key_count); }
std::span<const call> whole_map_calls() { return all_calls().subspan(single_key_count); }
std::span<const call> all_calls() { return calls; }

const call& call_named(std::string_view name) {
  for (const call& candidate : calls) {
    if (candidate.name == name) {
      return candidate;
    }
  }
  throw std::invalid_argument("no such call");
}

}  // namespace bubble::test
