#pragma once

// The storage of concurrent_unordered_map and concurrent_unordered_set. Nothing is erased beside other calls, so a node
// needs no hazard pointer, no lock and no retirement. A hit is the table's lookup and a comparison. runs.hpp has the
// links between nodes, which iterators follow.

#include <bubble/detail/memory/buffer.hpp>
#include <bubble/detail/storage/node/key_forms.hpp>
#include <bubble/detail/storage/shared/storage.hpp>
#include <bubble/detail/storage/unordered/unordered_fields.hpp>

namespace bubble::detail {

/// Keys whose hashes are equal share a slot, whose payload is then a list of these. An insert adds a cell at the front,
/// and changes no other. So nothing is replaced that a reader may be using.
struct list_cell {
  static constexpr u64 tag = 1;

  list_cell(linked_node* first, u64 others) : node(first), rest(others) {}

  /// Returns null if the payload is a single node.
  BUBBLE_HOT static list_cell* at(u64 payload) {
    return (payload & tag) != 0 ? reinterpret_cast<list_cell*>(payload - tag) : nullptr;
  }

  linked_node* node;
  u64 rest;  ///< another cell, or the last node
};

struct insert_outcome {
  linked_node* node;  ///< the one that has the key now
  bool inserted;
};

/// Every node that a call returns is reachable by iterators.
template <fields Fields, class Key, class Entry>
class unordered_storage {
  using Allocator = typename Fields::allocator_type;

 public:
  using fields_type = Fields;
  using key_type = Key;

  static constexpr std::size_t node_bytes() { return sizeof(entry_node<Entry>); }
  static constexpr entry_format format() { return {.key_in_word = false, .in_node = true}; }
  BUBBLE_HOT static void prefetch_node(u64 node) {
    native::prefetch_early(reinterpret_cast<const void*>(node));
    native::prefetch_early(end_of_prefetch(node));
  }

  BUBBLE_HOT explicit unordered_storage(Fields& map) : map_(map) {}

  template <class K>
  [[nodiscard]] BUBBLE_HOT u64 word_of(const K& key) const {
    constexpr bool has_hash = std::is_invocable_r_v<std::size_t, const typename Fields::hash_type&, const K&>;
    static_assert(has_hash,
                  "bubble: no hash for this key type: specialise std::hash, or pass a Hash with a const operator()");
    if constexpr (has_hash) {  // this spares the user further errors
      return detail::hashed_word<Key>(map_, key);
    } else {
      return 0;
    }
  }

  [[nodiscard]] BUBBLE_HOT memory_hooks hooks() const noexcept { return {&functions, std::addressof(map_.allocator)}; }

  /// Returns null if the key is absent.
  template <class K>
  [[nodiscard]] BUBBLE_HOT linked_node* find(const K& key) const {
    return search(map_.table.load(word_of(key), hooks()).payload, key);
  }

  /// If `key` is absent, builds an entry from `args` and inserts it. If a rival is first after all, `on_loss` gets the
  /// entry that was built.
  template <std::invocable<Entry&> OnLoss, class... Args>
  BUBBLE_HOT insert_outcome insert(const Key& key, OnLoss on_loss, Args&&... args) {
    const u64 word = word_of(key);
    const u64 seen = map_.table.load(word, hooks()).payload;
    if (linked_node* const present = search(seen, key)) {
      return {present, false};
    }
    linked_node* const made = map_.memory().template make_node<Entry>(std::forward<Args>(args)...);
    rollback destroy_it([&] { destroy(made); });
    const insert_outcome outcome = publish(word, seen, made);
    if (BUBBLE_SURELY(outcome.inserted)) {
      destroy_it.dismiss();
    } else {
      on_loss(entry_of<Entry>(made));
    }
    return outcome;
  }

  /// Builds the entry first, and then inserts it if its key is absent.
  template <class... Args>
  BUBBLE_HOT insert_outcome emplace(Args&&... args) {
    // A set's two arguments would not be a key and a value.
    const std::optional<u64> early =
        std::same_as<Key, Entry> ? std::nullopt : detail::word_shown_by<Key>(*this, args...);
    linked_node* const made = map_.memory().template make_node<Entry>(std::forward<Args>(args)...);
    rollback destroy_it([&] { destroy(made); });
    const insert_outcome outcome = publish(early ? *early : word_of(key_in(made)), 0, made);
    if (outcome.inserted) {
      destroy_it.dismiss();
    }
    return outcome;
  }

  /// Inserts a node of some other container's, which keeps it if the key is present or this throws. Either way the
  /// node's link is overwritten.
  insert_outcome adopt(linked_node* node, unordered_memory<Allocator> from) {
    if (!map_.memory().can_free_for(from)) {
      reject("bubble: a node cannot pass between unequal allocators, or between two copies of the library");
    }
    return publish(word_of(key_in(node)), 0, node);
  }

  // The rest need the container to themselves, but for the one that `merge` fills and the one that is copied.

  /// Takes a node out, and leaves it to the caller.
  void extract(linked_node* node) {
    remove_from_table(word_of(key_in(node)), node);
    unlink(node_place(*node));
  }

  void destroy(linked_node* node) const noexcept { map_.memory().template destroy_node<Entry>(node); }

  /// Moves to `target` each node whose key that lacks. If this throws, every node is in just one of the two.
  template <class Target>
  void merge_into(Target target) {
    static_cast<void>(map_.table.table_at_rest(hooks()));  // with no migration under way, an erase needs no memory
    for (linked_node* next = map_.order.first_node(); next != nullptr;) {
      linked_node* const node = std::exchange(next, node_after(*next));
      if (target.find(key_in(node)) != nullptr) {
        continue;
      }
      const u64 word = word_of(key_in(node));
      const node_place place(*node);
      rollback restore_link([&] { write_link(*node, place.link()); });
      if (target.adopt(node, map_.memory()).inserted) {
        restore_link.dismiss();
        remove_from_table(word, node);
        unlink(place);
      }
    }
  }

  /// A new table fills faster than one whose keys have been erased, so this keeps no table but one that was reserved.
  std::size_t clear() noexcept {
    const std::size_t erased = map_.order.size();
    map_.destroy(hooks());
    BUBBLE_TRY { map_.table.grow_to(map_.table.chain().reserved_entries.load(std::memory_order_relaxed), hooks()); }
    BUBBLE_CATCH_ALL {
      // The container is empty all the same, and grows when it must.
    }
    return erased;
  }

  void copy_entries_of(Fields& source) {
    for_each_backwards(source, [&](linked_node* node) { emplace(std::as_const(entry_of<Entry>(node))); });
  }

  /// As in TBB, the source keeps its entries, which have been moved from.
  void move_entries_of(Fields& source) {
    for_each_backwards(source, [&](linked_node* node) { emplace(std::move(entry_of<Entry>(node))); });
  }

 private:
  BUBBLE_HOT static const Key& key_in(linked_node* node) { return key_of<Key>(entry_of<Entry>(node)); }

  /// A node may cross into a second cache line, which a hit is likely to need too.
  BUBBLE_HOT static const void* end_of_prefetch(u64 node) {
    return reinterpret_cast<const void*>(node + std::min(node_bytes(), cache_line) - 1);
  }

  template <class K>
  BUBBLE_HOT bool has_key(linked_node* node, const K& key) const {
    if (!detail::equal_keys(map_, key_in(node), key)) {
      return false;
    }
    make_reachable(*node);
    return true;
  }

  /// Returns the key's node among those of a payload, or null.
  template <class K>
  BUBBLE_HOT linked_node* search(u64 payload, const K& key) const {
    if (payload == 0) {
      return nullptr;
    }
    BUBBLE_PREFETCH(end_of_prefetch(payload));
    if (!BUBBLE_SURELY(list_cell::at(payload) == nullptr)) {
      return search_list(*this, payload, key);
    }
    return BUBBLE_SURELY(has_key(node_at(payload), key)) ? node_at(payload) : nullptr;
  }

  template <class K>
  BUBBLE_NOINLINE static linked_node* search_list(unordered_storage view, u64 payload, const K& key) {
    for (; const list_cell* const cell = list_cell::at(payload); payload = cell->rest) {
      if (view.has_key(cell->node, key)) {
        return cell->node;
      }
    }
    return view.has_key(node_at(payload), key) ? node_at(payload) : nullptr;
  }

  /// Inserts a node unless its key is present. `seen` is 0, or a payload of the key word that lacks the key. The run is
  /// found first, so that nothing can fail once the node is in the table.
  BUBBLE_HOT insert_outcome publish(u64 word, u64 seen, linked_node* node) {
    const unsigned thread = map_.self().index;
    run& onto = map_.order.run_for(thread, [&map = map_](int room) { return map.memory().make_run(room); });
    // The table's CAS publishes this, with the rest of the node.
    node->link.store(reinterpret_cast<u64>(&onto) | joins_run, std::memory_order_relaxed);
    if (seen == 0) [[likely]] {
      seen = map_.table.insert(word, reinterpret_cast<u64>(node), hooks()).payload;
    }
    if (seen != 0) [[unlikely]] {
      if (linked_node* const present = add_to_list(*this, word, seen, node)) {
        return {present, false};
      }
    }
    push_node(*node, onto);
    map_.order.count_insert(thread);
    return {node, true};
  }

  /// For a key word that has a payload already. Returns the node that has the key, or null if it has added ours. It
  /// compares the key in our node, since the caller's may have been moved from.
  BUBBLE_NOINLINE static linked_node* add_to_list(unordered_storage view, u64 word, u64 seen, linked_node* node) {
    Fields& map = view.map_;
    for (;; seen = map.table.load(word, view.hooks()).payload) {
      if (linked_node* const present = search_list(view, seen, key_in(node))) {
        return present;
      }
      auto* const cell = map.memory().template make<list_cell>(node, seen);
      rollback free_cell([&] { map.memory().free(cell); });
      const change next = change::assign(reinterpret_cast<u64>(cell) | list_cell::tag, 1);
      if (map.table.compare_exchange(word, seen, next, view.hooks())) {
        free_cell.dismiss();
        return nullptr;
      }
      note(event::list_changed);
    }
  }

  /// It goes by the node's address, so it also finds a key that does not equal itself.
  void remove_from_table(u64 word, const linked_node* node) {
    const u64 payload = map_.table.load(word, hooks()).payload;
    if (node_at(payload) == node) {
      map_.table.compare_exchange(word, payload, change::remove(), hooks());
      return;
    }
    list_cell* const first = list_cell::at(payload);
    list_cell* holder = first;
    while (holder != nullptr && holder->node != node && node_at(holder->rest) != node) {
      holder = list_cell::at(holder->rest);
    }
    if (holder == nullptr) {
      reject("bubble: the entry to erase is not in this container, or its key's hash has changed");
    }
    // The list loses its first cell, whose node takes the place of the one that goes.
    const bool in_cell = holder->node == node;
    const auto moved = reinterpret_cast<u64>(first->node);
    map_.table.compare_exchange(word, payload, change::assign(holder == first && !in_cell ? moved : first->rest, -1),
                                hooks());
    if (in_cell) {
      holder->node = first->node;
    } else {
      holder->rest = moved;
    }
    map_.memory().free(first);
  }

  void unlink(const node_place& place) noexcept {
    map_.order.count_erase();
    if (run* const emptied = place.unlink()) {
      map_.memory().free_run(emptied);
    }
  }

  /// Inserting in this order gives a copy the order of its source.
  template <std::invocable<linked_node*> F>
  static void for_each_backwards(const Fields& source, F f) {
    buffer<u64> nodes;
    for (linked_node* node = source.order.first_node(); node != nullptr; node = node_after(*node)) {
      nodes.push_back(reinterpret_cast<u64>(node));
    }
    for (; !nodes.empty(); nodes.pop_back()) {
      f(node_at(nodes.back()));
    }
  }

  static void dispose(map_memory& memory, void* allocator, u64 payload) noexcept {
    const unordered_memory<Allocator> from{*memory.runtime, *static_cast<const Allocator*>(allocator)};
    while (list_cell* const cell = list_cell::at(payload)) {
      from.template destroy_node<Entry>(cell->node);
      payload = cell->rest;
      from.free(cell);
    }
    from.template destroy_node<Entry>(node_at(payload));
  }

  static constexpr memory_hooks::functions functions{.allocate = table_hooks<Allocator>.allocate,
                                                     .deallocate = table_hooks<Allocator>.deallocate,
                                                     .standard = standard_allocator<Allocator>,
                                                     .dispose = dispose,
                                                     .dispose_all = dispose};

  Fields& map_;
};

/// The `storage_choice` of the unordered containers.
template <class Key, class Entry, class Hash, class KeyEqual, class Allocator, layout L>
struct unordered_storage_for {
  using fields_type = unordered_fields<Hash, KeyEqual, Allocator, L>;
  static constexpr migration_helpers helpers = migration_helpers::all_calls;

  struct chosen {
    using type = unordered_storage<fields_type, Key, Entry>;
  };
};

}  // namespace bubble::detail
