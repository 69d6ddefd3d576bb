// The slabs, the page heap and the registry, each by itself.

#include <algorithm>
#include <optional>

#include "../subject.hpp"
#include "memory/page_heap.hpp"
#include "memory/registry.hpp"
#include "memory/slabs.hpp"
#include "runtime_model.hpp"

namespace check {
namespace {

namespace detail = bubble::detail;

/// `insert` allocates the block with that number, and `erase` frees it. Each of its lines is written at both times, so
/// two owners race unless the allocator has ordered them.
class allocator_part : public part {
 public:
  explicit allocator_part(const scenario& plan) : runtime_(plan) {}

  void perform(call what) override {
    u64*& block = blocks_.at(what.argument);
    const std::size_t bytes = bytes_of(what.argument);
    const auto rewrite = [&](u64* words, std::optional<u64> expected, u64 mark) {
      for (std::size_t at = 0; at < bytes; at += detail::cache_line) {
        sim::require(!expected || words[at / sizeof(u64)] == *expected, "a block in use was overwritten");
        words[at / sizeof(u64)] = mark;
      }
    };
    if (what.what == verb::insert) {
      u64* const fresh = static_cast<u64*>(allocate(bytes));
      sim::require(std::ranges::count(blocks_, fresh) == 0, "a block was handed out twice");
      rewrite(block = fresh, std::nullopt, what.argument + 1);
    } else if (what.what == verb::shrink) {
      shrink();
    } else if (block != nullptr) {
      rewrite(block, what.argument + 1, 0);
      free(std::exchange(block, nullptr), bytes);
    }
  }

  void finish() override {
    for (unsigned index = 0; index < blocks_.size(); ++index) {
      perform({verb::erase, index});
    }
  }

 private:
  [[nodiscard]] virtual std::size_t bytes_of(unsigned index) const = 0;
  virtual void* allocate(std::size_t bytes) = 0;
  virtual void free(void* block, std::size_t bytes) = 0;
  virtual void shrink() = 0;

  runtime_model runtime_;
  std::array<u64*, 20> blocks_{};
};

/// A slab has `slots` blocks. A thread keeps those that it has taken and not used, until its `shrink`.
class slabs_part final : public allocator_part {
 public:
  explicit slabs_part(const scenario& plan) : allocator_part(plan), shared_(std::make_unique<shared>(plan.slots)) {}

  void finish() override {
    allocator_part::finish();
    std::ranges::for_each(kept_, [&](detail::block_list& each) { give_back_all(each); });
    sim::require(runtime_model::unmap_all() == 0, "an empty slab kept its pages");
    sim::require(shared_->slabs.take_listed(shared_->unused).first == nullptr, "a slab that has gone had blocks");
    for (; headers_used_ != 0; --headers_used_) {
      sim::require(shared_->unused.pop() != nullptr, "a header was lost");
    }
    sim::require(shared_->unused.pop() == nullptr, "a header was listed twice");
  }

 private:
  static constexpr std::size_t block_bytes = 16;

  struct shared : simulated {
    explicit shared(std::size_t blocks) : slabs(block_bytes, (blocks + 1) * block_bytes) {}

    detail::slab_list slabs;
    detail::header_stack unused;
    std::array<detail::slab_header, 6> headers;
  };

  [[nodiscard]] std::size_t bytes_of(unsigned /*index*/) const override { return block_bytes; }

  void* allocate(std::size_t /*bytes*/) override {
    detail::block_list& own = kept_[sim::current_thread()];
    if (own.first == nullptr) {
      own = shared_->slabs.take_listed(shared_->unused);
    }
    if (own.first == nullptr) {
      detail::slab_header* const unused = shared_->unused.pop();
      const std::size_t bytes = shared_->slabs.slab_bytes();
      own = shared_->slabs.cut(detail::host::map_pages(bytes, bytes),
                               {nullptr, unused != nullptr ? unused : &shared_->headers.at(headers_used_++)});
    }
    return pop(own);
  }

  void free(void* block, std::size_t /*bytes*/) override {
    if (void* const pages = shared_->slabs.give_back(block)) {
      detail::host::unmap_pages(pages, shared_->slabs.slab_bytes());
    }
  }

  void shrink() override { give_back_all(kept_[sim::current_thread()]); }

  static void* pop(detail::block_list& chain) {
    void* const block = std::exchange(chain.first, chain.first->next);
    sim::require((--chain.count == 0) == (chain.first == nullptr), "a chain is not as long as its count");
    return block;
  }

  void give_back_all(detail::block_list& chain) {
    while (chain.first != nullptr) {
      free(pop(chain), block_bytes);
    }
  }

  std::unique_ptr<shared> shared_;
  std::array<detail::block_list, sim::max_threads> kept_{};
  std::size_t headers_used_ = 0;
};

/// A region is two extents, each of two words of two pages. Blocks 0 to 9 take one page, and the others three.
class pages_part final : public allocator_part {
 public:
  pages_part(const scenario& plan, detail::page_size size)
      : allocator_part(plan), heap_(std::make_unique<heap>(size)) {}

  void finish() override {
    allocator_part::finish();
    sim::require(heap_->counts().taken() == 0, "a page was lost");
    heap_->trim();
    sim::require(heap_->held_bytes() == 0, "an empty heap holds pages");
    sim::require(!heap_->try_allocate(1), "an empty heap kept a region");
    sim::require(runtime_model::count_mappings(geometry.region_pages * geometry.page_bytes) == 0, "a mapping leaked");
    runtime_model::unmap_all();
  }

 private:
  static constexpr detail::page_geometry geometry{
      .page_bytes = detail::cache_line, .word_pages = 2, .extent_pages = 4, .region_pages = 8, .idle_pages = 1};

  struct heap : detail::page_heap<geometry>, simulated {
    using page_heap::page_heap;
  };

  [[nodiscard]] std::size_t bytes_of(unsigned index) const override {
    return (index < 10 ? 1 : 3) * geometry.page_bytes;
  }
  void* allocate(std::size_t bytes) override { return heap_->allocate(bytes).address(); }
  void free(void* block, std::size_t bytes) override {
    sim::require(heap_->try_free(block, bytes), "a region was lost");
  }
  void shrink() override { heap_->trim(); }

  std::unique_ptr<heap> heap_;
};

/// For the record with that number: `insert` takes it and `erase` leaves it; `hold` sets its one cell and `release`
/// clears it. `scan` must meet each cell that is set throughout, and be ordered after the use of each that it does not.
class registry_part final : public part {
 public:
  explicit registry_part(const scenario& plan) : runtime_(plan) {}

  void perform(call what) override {
    user& own = users_.at(what.argument);
    switch (what.what) {
      case verb::insert:
        own.taken = &take();
        sim::require(own.taken->is_empty(), "a record in use was handed out");
        ++own.taken->uses;
        break;
      case verb::erase:
        if (own.taken != nullptr) {  // else the insert ran out of memory
          ++own.taken->uses;
          records_->leave(*own.taken);
        }
        break;
      case verb::hold:
        own.taken->cell().set(&own);
        detail::full_fence();
        own.held = true;
        break;
      case verb::release:
        own.held = false;
        own.last_use = sim::now();
        own.taken->cell().set(nullptr);
        break;
      default:
        scan();
    }
  }

  void finish() override {
    scan();
    unsigned scanned = 0;
    records_->for_each([&](const record& /*each*/) { ++scanned; });
    sim::require(scanned == static_cast<unsigned>(std::ranges::count(users_, true, &user::held)),
                 "an empty orphan is still scanned");
    for (std::size_t taken = scanned; taken < users_.size(); ++taken) {
      sim::require(take().index < users_.size(), "a place was lost");
    }
    const std::size_t added_groups = (users_.size() / group_size) - 1;
    sim::require(runtime_model::unmap_all() == users_.size() + added_groups, "a record or group leaked");
  }

 private:
  struct record {
    explicit record(unsigned position) : index(position) {}
    [[nodiscard]] bool is_empty() const { return !cell().in_use(); }
    [[nodiscard]] detail::hazard_pointer cell() const { return detail::hazard_pointer(word); }

    unsigned index;
    mutable detail::hazard_word word;
    u64 uses = 0;  ///< written by each owner
  };

  struct user {
    record* taken = nullptr;
    bool held = false;
    sim::moment last_use;
  };

  static constexpr unsigned group_size = 2;
  struct records : detail::registry<record, group_size>, simulated {};

  struct source {
    static void* allocate(std::size_t bytes) { return detail::host::map_pages(bytes, 1); }
    static void free(void* block, std::size_t bytes) { detail::host::unmap_pages(block, bytes); }
    template <std::same_as<record> Record>
    static record* make(unsigned index) {
      return std::construct_at(static_cast<record*>(allocate(sizeof(record))), index);
    }
  };

  record& take() {
    return records_->take(0, [](const record& each) { return each.is_empty(); }, source());
  }

  void scan() {
    const auto before = users_;
    detail::full_fence();
    std::vector<const void*> met;
    records_->for_each([&](const record& each) { met.push_back(each.cell().get()); });
    for (std::size_t i = 0; i < users_.size(); ++i) {
      if (before[i].held && std::ranges::count(met, &users_[i]) == 0) {
        sim::require(!users_[i].held, "a scan missed a hazard");
        sim::require(users_[i].last_use.happens_before(sim::now()), "a scan is not ordered after a last use");
      }
    }
  }

  runtime_model runtime_;
  std::array<user, 6> users_{};
  std::unique_ptr<records> records_ = std::make_unique<records>();
};

}  // namespace

std::unique_ptr<part> make_part(const scenario& plan) {
  switch (plan.map) {
    case map_kind::slabs:
      return std::make_unique<slabs_part>(plan);
    case map_kind::small_pages:
      return std::make_unique<pages_part>(plan, detail::page_size::small);
    case map_kind::huge_pages:
      return std::make_unique<pages_part>(plan, detail::page_size::huge);
    case map_kind::registry:
      return std::make_unique<registry_part>(plan);
    default:
      return nullptr;
  }
}

}  // namespace check
