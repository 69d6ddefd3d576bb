#pragma once

// The iterators and ranges of concurrent_map and concurrent_set. An iterator is a scan that is suspended between
// entries.

#include <bubble/detail/storage/shared/map_owner.hpp>
#include <bubble/detail/storage/shared/values.hpp>
#include <bubble/string_key.hpp>

namespace bubble::detail {

/// What a map's iterator points to. It converts to a pair of copies.
template <class Key, class T>
struct entry_view : std::pair<const Key&, const T&> {
  entry_view(const Key& key, const T& value) : std::pair<const Key&, const T&>(key, value) {}
};

/// Makes what a callback was shown last beyond the callback, by a copy if it was a temporary.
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
template <storage_choice Choice, class Key, class T>
class suspended_scan {
  using Storage = storage_of<Choice>;
  using scan = key_scan<typename Choice::fields_type::layout_type>;

 public:
  suspended_scan(typename Choice::fields_type& map, key_subset subset)
      : storage_(map),
        scan_(std::in_place, map.table.chain(), storage_.hooks(), guard::for_handle(map.self()), subset) {}

  /// Goes to the next entry. At the end, or if it throws, it is left with no entry, and no longer refers to the map.
  void advance() {
    rollback finish([&] {
      guard_ = {};
      scan_.reset();
    });
    const auto keep = [&](const Key& key, const T& value) { entry.emplace(key_.keep(key), value_.keep(value)); };
    for (entry.reset(); !entry; ++index_) {
      if (!scan_ || (index_ >= length_ && !next_key_word())) {
        return;
      }
      const std::size_t length = storage_.visit_scanned(batch_[in_batch_], index_, guard_, keep);
      if (index_ == 0) {  // a key that joins the key word later was not present throughout
        length_ = length;
      }
    }
    finish.dismiss();
  }

  std::optional<entry_view<Key, T>> entry;

 private:
  bool next_key_word() {
    index_ = 0;
    if (++in_batch_ >= batch_count_) {
      in_batch_ = 0;
      batch_count_ = scan_->next(batch_);
    }
    if (in_batch_ + prefetch_depth < batch_count_) {
      Storage::prefetch_node(batch_[in_batch_ + prefetch_depth].cell->peek_payload());
    }
    return batch_count_ != 0;
  }

  Storage storage_;
  std::optional<scan> scan_;
  guard guard_;  ///< of the entry's node
  kept<Key, Storage::copies_keys> key_;
  kept<T, Storage::copies_values> value_;
  std::array<scanned_key, scan::batch_size> batch_;
  std::size_t batch_count_ = 0;
  std::size_t in_batch_ = 0;
  std::size_t index_ = 0;   ///< among the keys that have the present key word
  std::size_t length_ = 0;  ///< how many indices that key word has
};

/// An input iterator, whose copies share one scan. A set's iterator points to the key alone.
template <storage_choice Choice, class Key, class T>
class scan_iterator {
  using scan = suspended_scan<Choice, Key, T>;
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
  scan_iterator(typename Choice::fields_type& map, key_subset subset)
      : scan_(std::allocate_shared<scan>(block_allocator<scan>(), map, subset)) {
    ++*this;
  }

  reference operator*() const BUBBLE_LIFETIMEBOUND {
    if constexpr (is_set) {
      return scan_->entry->first;
    } else {
      return *scan_->entry;
    }
  }
  pointer operator->() const BUBBLE_LIFETIMEBOUND { return std::addressof(**this); }

  scan_iterator& operator++() {
    scan_->advance();
    return *this;
  }

  /// If entries can be copied, `*it++` is a copy of the entry that the iterator has left.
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

  /// Catches the standard containers' `find(key) != end()`, which would otherwise draw hundreds of lines of errors.
  template <class Found>
  friend bool operator==(const std::optional<Found>& /*found*/, const scan_iterator& /*end*/) {
    static_assert(
        std::is_void_v<Found>,
        "bubble: find() returns a std::optional, not an iterator: test the result itself, or call contains()");
    return false;
  }

 private:
  [[nodiscard]] const scan* running() const { return scan_ && scan_->entry ? scan_.get() : nullptr; }

  std::shared_ptr<scan> scan_;
};

/// Meets oneTBB's Range requirement. Each part reads the whole table to find its own keys, so there are only a few.
template <storage_choice Choice, class Key, class T>
class scan_range {
 public:
  using iterator = scan_iterator<Choice, Key, T>;
  using size_type = std::size_t;

  scan_range(typename Choice::fields_type& map, size_type grain)
      : map_(&map),
        grain_(std::max<size_type>(grain, 1)),
        size_(map.table.chain().size()),
        most_parts_(std::max(8U, size_ < 4096 ? 0 : native::processor_count())) {}

  /// Takes about half of the keys of `other`.
  scan_range(scan_range& other, split_tag auto /*tag*/) : scan_range(other) {
    size_ /= 2;
    other.size_ -= size_;
    other.subset_ = subset_.half(false);
    subset_ = subset_.half(true);
  }

  /// A part may have no keys even if this is false.
  [[nodiscard]] bool empty() const { return size_ == 0 && begin() == end(); }
  [[nodiscard]] bool is_divisible() const { return size_ > grain_ && subset_.mask + 1 < most_parts_; }
  [[nodiscard]] size_type grainsize() const { return grain_; }
  [[nodiscard]] iterator begin() const { return {*map_, subset_}; }
  [[nodiscard]] iterator end() const { return {}; }

 private:
  typename Choice::fields_type* map_;
  size_type grain_;
  size_type size_;  ///< an estimate
  unsigned most_parts_;
  key_subset subset_;
};

}  // namespace bubble::detail

// These two let an entry_view be unpacked, as in `auto&& [key, value]`.

template <class Key, class T>
struct std::tuple_size<bubble::detail::entry_view<Key, T>> : std::integral_constant<std::size_t, 2> {};

template <std::size_t Index, class Key, class T>
struct std::tuple_element<Index, bubble::detail::entry_view<Key, T>>
    : std::tuple_element<Index, std::pair<const Key&, const T&>> {};
