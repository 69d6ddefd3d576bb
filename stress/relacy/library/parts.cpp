// The pool, the arenas and the registry, each by itself.

#include <algorithm>

#include "../subject.hpp"
#include "memory/allocation.hpp"
#include "memory/arena.hpp"
#include "memory/node_pool.hpp"
#include "memory/registry.hpp"
#include "runtime_model.hpp"

namespace check {
namespace {

namespace detail = bubble::detail;

/// `insert` allocates the block with that number, and `erase` frees it. Each is written at both times, so two owners
/// race unless the allocator has ordered them.
class allocator_part : public part {
 public:
  explicit allocator_part(const scenario& plan) : runtime_(plan) {}

  void perform(call what) override {
    u64*& block = blocks_.at(what.argument);
    if (what.what == verb::insert) {
      u64* const fresh = static_cast<u64*>(allocate());
      sim::require(std::ranges::count(blocks_, fresh) == 0, "a block was handed out twice");
      block = fresh;
      block[0] = block[1] = what.argument + 1;
    } else if (what.what == verb::erase && block != nullptr) {
      sim::require(block[0] == what.argument + 1 && block[1] == block[0], "a block in use was overwritten");
      block[0] = block[1] = 0;
      free(std::exchange(block, nullptr));
    }
  }

  void finish() override {
    for (unsigned index = 0; index < blocks_.size(); ++index) {
      allocator_part::perform({verb::erase, index});
    }
  }

 private:
  virtual void* allocate() = 0;
  virtual void free(void* block) = 0;

  runtime_model runtime_;
  std::array<u64*, 12> blocks_{};
};

/// `shrink` trims it. A chain is one node, and a slab two.
class pool_part final : public allocator_part {
 public:
  explicit pool_part(const scenario& plan) : allocator_part(plan) {
    if (plan.slots != 0) {
      detail::prepare_for_table(*memory_, plan.slots, {&hooks, nullptr});
    }
  }

  void perform(call what) override {
    what.what == verb::shrink ? detail::trim_pool(*memory_, sizes, 0) : allocator_part::perform(what);
  }

  void finish() override {
    allocator_part::finish();
    detail::trim_pool(*memory_, sizes, 0);
    if (const detail::node_pool* pool = detail::read_pool(*memory_)) {
      sim::require(pool->slab_bytes.load(std::memory_order_relaxed) == 0, "a free node was lost");
    }
    detail::free_pool(*memory_, sizes);
    detail::free_stripes(*memory_, memory_->read_stripes(), {&hooks, nullptr});
  }

 private:
  static constexpr detail::node_sizes sizes{.alignment = 8, .least = 16, .step = 8, .classes = 1, .chain_bytes = 16};
  static constexpr detail::memory_hooks::functions hooks{.allocate = nullptr, .deallocate = nullptr, .standard = true};

  struct simulated_memory : detail::map_memory, simulated {
    simulated_memory() : map_memory(&detail::local_runtime()) {}
  };

  void* allocate() override { return detail::allocate_node(*memory_, sizes, 0); }
  void free(void* block) override { detail::free_node(*memory_, block, sizes, 0); }

  std::unique_ptr<simulated_memory> memory_ = std::make_unique<simulated_memory>();
};

/// An arena has two blocks. `shrink` discards the current one if it is empty.
class arena_part final : public allocator_part {
 public:
  using allocator_part::allocator_part;

  void perform(call what) override {
    what.what == verb::shrink ? arenas_->discard_idle() : allocator_part::perform(what);
  }

  void finish() override {
    allocator_part::finish();
    runtime_model::free_lasting_blocks();
  }

 private:
  struct arenas : detail::arena_list<512>, simulated {};

  void* allocate() override { return arenas_->allocate(3 * detail::cache_line); }
  void free(void* block) override { arenas::free(block); }

  std::unique_ptr<arenas> arenas_ = std::make_unique<arenas>();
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
        own.taken = &records_->take();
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
        own.taken->cell.set(&own);
        detail::full_fence();
        own.held = true;
        break;
      case verb::release:
        own.held = false;
        own.last_use = sim::now();
        own.taken->cell.set(nullptr);
        break;
      default:
        scan();
    }
  }

  void finish() override {
    scan();
    unsigned scanned = 0;
    records_->scan([&](const record& /*each*/) { ++scanned; });
    sim::require(scanned == static_cast<unsigned>(std::ranges::count(users_, true, &user::held)),
                 "an empty orphan is still scanned");
    for (std::size_t taken = scanned; taken < users_.size(); ++taken) {
      sim::require(records_->take().index < users_.size(), "a place was lost");
    }
    const std::size_t added_groups = (users_.size() / group_size) - 1;
    sim::require(runtime_model::free_lasting_blocks() == users_.size() + added_groups, "a record or group leaked");
  }

 private:
  struct record {
    explicit record(unsigned position) : index(position) {}
    [[nodiscard]] bool is_empty() const { return !cell.in_use(); }

    unsigned index;
    detail::hazard_cell cell;
    u64 uses = 0;  ///< written by each owner
  };

  struct user {
    record* taken = nullptr;
    bool held = false;
    sim::moment last_use;
  };

  static constexpr unsigned group_size = 2;
  struct records : detail::registry<record, group_size>, simulated {};

  void scan() {
    const auto before = users_;
    detail::full_fence();
    std::vector<const void*> met;
    records_->scan([&](const record& each) { met.push_back(each.cell.pointer.load(std::memory_order_acquire)); });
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
    case map_kind::pool:
      return std::make_unique<pool_part>(plan);
    case map_kind::arenas:
      return std::make_unique<arena_part>(plan);
    case map_kind::registry:
      return std::make_unique<registry_part>(plan);
    default:
      return nullptr;
  }
}

}  // namespace check
