// The map's interface over plain numbers, behind virtual calls. A test written against it is compiled
// once and runs on every storage and layout.
#pragma once

#include <bubble/concurrent_map.hpp>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "support/user_code.hpp"

namespace bubble::test {

enum class flavour {
  inline_buckets,
  inline_single_slots,
  node_buckets,
  node_single_slots,
  colliding_nodes,  // Every four consecutive keys share a hash.
  constant_hash,
  numbers_in_nodes,   // Values that change in place. Every two consecutive keys share a hash.
  pooled_bare_nodes,  // Plain structs under std::allocator, so the test's account sees nothing.
};

using entry = std::pair<word, word>;

class any_map {
 public:
  template <class Signature>
  using callback = const std::function<Signature>&;
  // Reads the value that it keeps alive. Empty if the key was absent.
  using handle = std::function<word()>;

  any_map() = default;
  any_map(const any_map&) = delete;
  any_map& operator=(const any_map&) = delete;
  virtual ~any_map() = default;

  [[nodiscard]] virtual std::optional<word> find(word key) const = 0;
  [[nodiscard]] virtual bool contains(word key) const = 0;
  virtual bool visit(word key, callback<void(word)> f) const = 0;
  [[nodiscard]] virtual handle get(word key) const = 0;
  virtual std::size_t find_many(std::span<const word> keys, callback<void(std::size_t, word)> f) const = 0;
  virtual void batch(std::span<const word> keys, callback<void(std::size_t)> f) const = 0;
  virtual void for_each(callback<void(word, word)> f) const = 0;
  // Begins an iteration by iterators. Each call of the result gives the next entry.
  [[nodiscard]] virtual std::function<std::optional<entry>()> iterate() const = 0;

  virtual bool insert(word key, word value) = 0;
  virtual bool try_emplace(word key, word value) = 0;
  virtual std::size_t insert_range(std::span<const entry> entries) = 0;
  virtual bool insert_or_assign(word key, word value) = 0;
  virtual bool update(word key, callback<word(word)> f) = 0;
  virtual bool upsert(word key, word initial, callback<word(word)> f) = 0;
  virtual bool compare_exchange(word key, word& expected, word desired) = 0;
  virtual word fetch_add(word key, word delta) = 0;
  virtual std::pair<handle, bool> get_or_emplace(word key, word value) = 0;
  virtual handle exchange(word key, word value) = 0;
  virtual bool compute(word key, callback<std::optional<word>(std::optional<word>)> f) = 0;

  virtual bool erase(word key) = 0;
  virtual bool erase_if(word key, callback<bool(word)> pred) = 0;
  virtual std::size_t erase_if(callback<bool(word, word)> pred) = 0;
  virtual std::optional<word> extract(word key) = 0;
  virtual void clear() = 0;

  [[nodiscard]] virtual std::size_t size() const = 0;
  [[nodiscard]] virtual bool empty() const = 0;
  [[nodiscard]] virtual std::size_t capacity() const = 0;
  [[nodiscard]] virtual std::size_t max_size() const = 0;
  [[nodiscard]] virtual double load_factor() const = 0;
  [[nodiscard]] virtual table_stats stats() const = 0;
  virtual void reserve(std::size_t entries) = 0;
  virtual void shrink_to_fit() = 0;
  virtual void reclaim() = 0;

  // `other` must be of the same flavour.
  virtual void swap(any_map& other) noexcept = 0;
  virtual void move_assign(any_map& other) = 0;
  virtual std::unique_ptr<any_map> move_construct() = 0;
  [[nodiscard]] virtual std::unique_ptr<any_map> copy() const = 0;
  virtual void copy_assign(const any_map& other) = 0;
};

std::unique_ptr<any_map> make_map(flavour kind, const options& settings, account& books);

}  // namespace bubble::test
