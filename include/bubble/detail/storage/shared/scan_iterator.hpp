#pragma once

// The iterators and ranges of concurrent_map and concurrent_set: a key_scan that is suspended between entries.

#include <bubble/detail/storage/node/node_format.hpp>
#include <bubble/detail/storage/shared/batches.hpp>
#include <thread>

namespace bubble::detail {

/// What a map's iterator shows. It converts to a pair of copies.
template <class Key, class T>
struct entry_view : std::pair<const Key&, const T&> {
  entry_view(const Key& key, const T& value) : std::pair<const Key&, const T&>(key, value) {}
};

/// Keeps what a callback was shown.
template <class U, bool IsTemporary>
struct kept {
  const U& keep(const U& shown) { return shown; }
};

template <class U>
struct kept<U, true> {
  const U& keep(const U& shown) { return copy.emplace(shown); }
  std::optional<U> copy;
};

/// A scan, and the entry that it has come to.
template <class StorageFor, class Key, class T>
class suspended_scan {
  using storage = typename StorageFor::type;
  using L = typename StorageFor::Members::layout_type;

 public:
  suspended_scan(typename StorageFor::Members& map, key_subset subset)
      : storage_(map),
        scan_(std::in_place, map.table.chain(), storage_.hooks(), guard::for_handle(map.self()), subset) {}

  /// At the end, or if it throws, it is left with no entry and lets go of the map.
  void advance() {
    rollback finish([&] {
      guard_ = {};
      scan_.reset();
    });
    for (entry.reset(); !entry; ++index_) {
      if (!scan_ || (index_ >= length_ && !next_word())) {
        return;
      }
      const std::size_t length =
          storage_.open(scan_->key_in(keys_[at_]), index_, guard_,
                        [&](const Key& key, const T& value) { entry.emplace(key_.keep(key), value_.keep(value)); });
      length_ = index_ == 0 ? length : length_;  // later keys were not present throughout
    }
    finish.dismiss();
  }

  std::optional<entry_view<Key, T>> entry;

 private:
  bool next_word() {
    index_ = 0;
    if (++at_ >= count_) {
      at_ = 0;
      count_ = scan_->next(keys_);
    }
    if (at_ + prefetch_depth < count_) {
      storage::prefetch_node(keys_[at_ + prefetch_depth].cell->peek_payload());
    }
    return count_ != 0;
  }

  storage storage_;
  std::optional<key_scan<L>> scan_;
  guard guard_;
  kept<Key, storage::copies_keys> key_;
  kept<T, storage::copies_values> value_;
  std::array<scanned_slot, L::limits.chunk_slots> keys_;
  std::size_t count_ = 0;
  std::size_t at_ = 0;
  std::size_t index_ = 0;  ///< among the keys of one word
  std::size_t length_ = 0;
};

/// An input iterator: copies share their scan. A set's shows the key alone.
template <class StorageFor, class Key, class T>
class scan_iterator {
  using scan = suspended_scan<StorageFor, Key, T>;
  static constexpr bool is_set = std::same_as<T, no_value>;
  static constexpr bool copies = seems_copyable<std::pair<Key, T>>::value;
  using shown = std::conditional_t<is_set, Key, entry_view<Key, T>>;

 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = std::conditional_t<!is_set && copies, std::pair<Key, T>, shown>;
  using difference_type = std::ptrdiff_t;
  using reference = const shown&;
  using pointer = const shown*;

  scan_iterator() = default;
  scan_iterator(typename StorageFor::Members& map, key_subset subset)
      : scan_(std::allocate_shared<scan>(block_allocator<scan>(), map, subset)) {
    ++*this;
  }

  reference operator*() const {
    if constexpr (is_set) {
      return scan_->entry->first;
    } else {
      return *scan_->entry;
    }
  }
  pointer operator->() const { return std::addressof(**this); }

  scan_iterator& operator++() {
    scan_->advance();
    return *this;
  }

  /// `*it++` is a copy of the entry before, if entries can be copied.
  auto operator++(int) {
    if constexpr (copies) {
      using owned_key = std::conditional_t<std::same_as<Key, string_key>, std::string, Key>;
      std::optional<std::conditional_t<is_set, owned_key, std::pair<owned_key, T>>> before(std::in_place, **this);
      ++*this;
      return before;
    } else {
      ++*this;
    }
  }

  friend bool operator==(const scan_iterator& left, const scan_iterator& right) {
    return left.running() == right.running();
  }

 private:
  [[nodiscard]] const scan* running() const { return scan_ && scan_->entry ? scan_.get() : nullptr; }

  std::shared_ptr<scan> scan_;
};

/// Meets oneTBB's Range requirement. Each part reads the whole table for its own keys, so there are only a few.
template <class StorageFor, class Key, class T>
class scan_range {
 public:
  using iterator = scan_iterator<StorageFor, Key, T>;
  using size_type = std::size_t;

  scan_range(typename StorageFor::Members& map, size_type grain)
      : map_(&map),
        grain_(std::max<size_type>(grain, 1)),
        size_(map.table.chain().size()),
        most_parts_(std::max(8U, size_ < 4096 ? 0 : std::thread::hardware_concurrency())) {}

  /// Takes about half of the keys of `other`.
  scan_range(scan_range& other, split_tag auto /*tag*/) : scan_range(other) {
    other.size_ -= size_ /= 2;
    other.subset_ = subset_.half(false);
    subset_ = subset_.half(true);
  }

  /// A part that is not empty may still have no keys.
  [[nodiscard]] bool empty() const { return size_ == 0 && begin() == end(); }
  [[nodiscard]] bool is_divisible() const { return size_ > grain_ && subset_.mask + 1 < most_parts_; }
  [[nodiscard]] size_type grainsize() const { return grain_; }
  [[nodiscard]] iterator begin() const { return {*map_, subset_}; }
  [[nodiscard]] iterator end() const { return {}; }

 private:
  typename StorageFor::Members* map_;
  size_type grain_;
  size_type size_;  ///< an estimate
  unsigned most_parts_;
  key_subset subset_;
};

}  // namespace bubble::detail

template <class Key, class T>
struct std::tuple_size<bubble::detail::entry_view<Key, T>> : std::integral_constant<std::size_t, 2> {};

template <std::size_t Index, class Key, class T>
struct std::tuple_element<Index, bubble::detail::entry_view<Key, T>>
    : std::tuple_element<Index, std::pair<const Key&, const T&>> {};
