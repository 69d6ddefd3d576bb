#pragma once

// The immutable nodes of node storage. A payload is the address of one, tagged with its type:
//
//   entry      a key and its first value
//   revision   a later value, which refers to the entry for its key, so a write copies no key
//   list       entries and revisions whose keys have the same 64-bit hash
//
// A node is published in the table at most once, and retired when it leaves. Counts let one hazard
// pointer, on the published node, keep alive all that is reached from it.

#include <atomic>
#include <bubble/detail/storage/map_core.hpp>
#include <span>

namespace bubble::detail {

class reference_count {
 public:
  /// The caller protects a node that holds a reference already.
  void add() noexcept { count_.fetch_add(1, std::memory_order_relaxed); }

  /// Returns whether that was the last. Each holder's uses come before the last one's destruction.
  bool drop() noexcept {
    return count_.load(std::memory_order_acquire) == 1 || count_.fetch_sub(1, std::memory_order_acq_rel) == 1;
  }

 private:
  atomic<std::uint32_t> count_{1};
};

template <class Key, class T, class Allocator>
class nodes {
  enum tag : u64 { entry_tag = 0, revision_tag = 2, list_tag = 4 };

  // The unions leave construction and destruction to the allocator, and let a key outlive its value.
  struct entry : retired_link {
    entry() noexcept {}
    ~entry() {}
    reference_count value_users;  ///< the table, or lists
    reference_count key_users;    ///< its own value, and revisions
    union {
      Key key;
    };
    union {
      T value;
    };
  };

  struct revision : retired_link {
    revision() noexcept {}
    ~revision() {}
    reference_count value_users;
    entry* origin = nullptr;
    union {
      T value;
    };
  };

  /// An array of words: the retired link, the number of members, the members.
  static constexpr std::size_t list_header = 2;

 public:
  /// A reference to a node that has not been published or, with `KeyOnly`, to the key of any entry.
  template <bool KeyOnly>
  class reference {
   public:
    explicit reference(const Allocator& allocator, u64 node = 0) noexcept : allocator_(&allocator), node_(node) {}
    reference(reference&& other) noexcept : allocator_(other.allocator_), node_(other.release()) {}
    reference& operator=(reference&& other) noexcept {
      std::swap(node_, other.node_);
      return *this;
    }
    ~reference() {
      if (node_ != 0) {
        KeyOnly ? drop_key(*allocator_, at<entry>(node_)) : drop(*allocator_, node_);
      }
    }

    explicit operator bool() const noexcept { return node_ != 0; }
    [[nodiscard]] u64 get() const noexcept { return node_; }
    u64 release() noexcept { return std::exchange(node_, 0); }

   private:
    const Allocator* allocator_;
    u64 node_;
  };
  using owned = reference<false>;
  using owned_key = reference<true>;

  static constexpr std::size_t entry_bytes() { return sizeof(entry); }

  /// The entries and revisions in a published node. The result may refer to `head` itself.
  BUBBLE_INLINE static std::span<const u64> members(const u64& head) noexcept {
    if (tag_of(head) != list_tag) [[likely]] {
      return {&head, 1};
    }
    const u64* list = at<u64>(head);
    return {list + list_header, list[1]};
  }

  BUBBLE_INLINE static const Key& key_of(u64 member) noexcept { return origin_of(member)->key; }

  /// Starts on both ends of a published entry and, if the key may own a buffer, on the block after it. The two were
  /// allocated in turn, so that is often where the buffer is, and a comparison then waits for one miss, not two.
  BUBBLE_INLINE static void prefetch(u64 head) noexcept {
    constexpr u64 header_and_buffer = 48;
    __builtin_prefetch(reinterpret_cast<const void*>(head + sizeof(retired_link)));
    __builtin_prefetch(reinterpret_cast<const void*>(head + sizeof(entry) - sizeof(u64)));
    if constexpr (!std::is_trivially_destructible_v<Key>) {
      __builtin_prefetch(reinterpret_cast<const void*>(head + sizeof(entry) + header_and_buffer));
    }
  }

  BUBBLE_INLINE static const T& value_of(u64 member) noexcept {
    return tag_of(member) == entry_tag ? at<entry>(member)->value : at<revision>(member)->value;
  }

  /// Of an entry that no other thread has seen.
  static T& value_in(const owned& fresh) noexcept { return at<entry>(fresh.get())->value; }

  template <class K>
  static owned_key make_key(const Allocator& allocator, K&& key) {
    const auto fill = [&](entry& node) { construct(allocator, node.key, std::forward<K>(key)); };
    return owned_key(allocator, reinterpret_cast<u64>(build<entry>(allocator, fill)));
  }

  static owned_key keep_key(const Allocator& allocator, u64 member) noexcept {
    entry* origin = origin_of(member);
    origin->key_users.add();
    return owned_key(allocator, reinterpret_cast<u64>(origin));
  }

  template <class K, class... Args>
  static owned make_entry(const Allocator& allocator, K&& key, Args&&... args) {
    owned_key node = make_key(allocator, std::forward<K>(key));
    construct(allocator, at<entry>(node.get())->value, std::forward<Args>(args)...);
    return owned(allocator, node.release());
  }

  /// A revision of no key yet, with the value `make()`.
  template <std::invocable Make>
  static owned make_revision(const Allocator& allocator, Make make) {
    return owned(allocator, revision_tag | reinterpret_cast<u64>(build<revision>(allocator, [&](revision& node) {
                              if constexpr (std::constructible_from<T, std::invoke_result_t<Make&>>) {
                                construct(allocator, node.value, make());
                              } else {  // an immovable result must be built in place
                                ::new (static_cast<void*>(std::addressof(node.value))) T(make());
                              }
                            })));
  }

  /// Makes an unpublished revision one of `member`'s key.
  static void share_key(const Allocator& allocator, const owned& fresh, u64 member) noexcept {
    auto* const origin = at<entry>(keep_key(allocator, member).release());
    drop_key(allocator, std::exchange(at<revision>(fresh.get())->origin, origin));
  }

  /// The members of `head`, less `removed` and with `added`; either may be 0.
  static owned make_list(const Allocator& allocator, u64 head, u64 removed, u64 added) {
    const std::size_t count = members(head).size() - (removed != 0 ? 1 : 0) + (added != 0 ? 1 : 0);
    u64* const list = allocate_array<u64>(allocator, list_header + count);
    list[1] = count;
    u64* next = list + list_header;
    const auto append = [&](u64 member) {
      users_of(member).add();
      *next++ = member;
    };
    for (const u64 member : members(head)) {
      if (member != removed) {
        append(member);
      }
    }
    if (added != 0) {
      append(added);
    }
    return owned(allocator, list_tag | reinterpret_cast<u64>(list));
  }

  /// Drops the table's reference to a node that no thread guards.
  static void dispose(const Allocator& allocator, u64 head) noexcept {
    sanitizer::acquire(sanitizer::last_use(reinterpret_cast<const void*>(head)));
    drop(allocator, head);
  }

 private:
  static constexpr u64 tag_of(u64 node) noexcept { return node & retired_link::tag_mask; }

  template <class Node>
  BUBBLE_INLINE static Node* at(u64 node) noexcept {
    return reinterpret_cast<Node*>(node & ~retired_link::tag_mask);
  }

  BUBBLE_INLINE static entry* origin_of(u64 member) noexcept {
    return tag_of(member) == entry_tag ? at<entry>(member) : at<revision>(member)->origin;
  }

  static reference_count& users_of(u64 member) noexcept {
    return tag_of(member) == entry_tag ? at<entry>(member)->value_users : at<revision>(member)->value_users;
  }

  template <class U, class... Args>
  static void construct(const Allocator& from, U& place, Args&&... args) {
    rebound<Allocator, U> allocator(from);
    std::allocator_traits<decltype(allocator)>::construct(allocator, std::addressof(place),
                                                          std::forward<Args>(args)...);
  }

  template <class U>
  static void destroy(const Allocator& from, U& object) noexcept {
    rebound<Allocator, U> allocator(from);
    std::allocator_traits<decltype(allocator)>::destroy(allocator, std::addressof(object));
  }

  template <class Node>
  static void free_node(const Allocator& allocator, Node* node) noexcept {
    std::destroy_at(node);
    deallocate_array(allocator, node, 1);
  }

  template <class Node, std::invocable<Node&> Fill>
  static Node* build(const Allocator& allocator, Fill fill) {
    Node* node = std::construct_at(allocate_array<Node>(allocator, 1));
    try {
      fill(*node);
    } catch (...) {
      free_node(allocator, node);
      throw;
    }
    return node;
  }

  static void drop_key(const Allocator& allocator, entry* node) noexcept {
    if (node != nullptr && node->key_users.drop()) {
      destroy(allocator, node->key);
      free_node(allocator, node);
    }
  }

  static void drop_member(const Allocator& allocator, u64 member) noexcept {
    if (!users_of(member).drop()) {
      return;
    }
    entry* origin = origin_of(member);
    if (tag_of(member) == entry_tag) {
      destroy(allocator, origin->value);
    } else {
      destroy(allocator, at<revision>(member)->value);
      free_node(allocator, at<revision>(member));
    }
    drop_key(allocator, origin);
  }

  static void drop(const Allocator& allocator, u64 head) noexcept {
    const std::span<const u64> all = members(head);
    for (const u64 member : all) {
      drop_member(allocator, member);
    }
    if (tag_of(head) == list_tag) {
      deallocate_array(allocator, at<u64>(head), list_header + all.size());
    }
  }
};

}  // namespace bubble::detail
