"""Why the checks do not catch these mutants."""

# The ordering is needed, but Relacy cannot show it.
SINGLE_ORDER = ("beyond Relacy: it makes one seq_cst access precede another, and in Relacy those that ran first "
                "always do")

REASONS = {
    "hand.hpp:key:acquire-relaxed": SINGLE_ORDER,
    "hand.hpp:set_key:release-relaxed": SINGLE_ORDER,
    "entry_lock.hpp:pin:acquire-relaxed": SINGLE_ORDER,
    "entry_lock.hpp:close:acq_rel-acquire": SINGLE_ORDER,
    **{f"scan_signals.hpp:begin_watch:seq_cst-{order}": SINGLE_ORDER for order in ("acq_rel", "relaxed")},
    **{f"fences.hpp:{mutant}": SINGLE_ORDER
       for mutant in ("heavy_fence:seq_cst-acq_rel", "heavy_fence:seq_cst-relaxed",
                      "fence_stamp:seq_cst-acquire", "fence_stamp:seq_cst-relaxed")},
    **{f"page_heap.hpp:{mutant}": "beyond Relacy: it orders two updates of a word, which there always keep their order"
       for mutant in ("map_region:acquire-relaxed", "unmap_region:release-relaxed")},
    "bags.cpp:helper_drains_wanted_bag":
        "beyond the scenarios: none has reclaim() ask for an idle bag, with unfenced nodes, that a third thread holds",
    "transfer.hpp:mark_moved:release-relaxed": SINGLE_ORDER,
    "slot.hpp:replace_meta:seq_cst-acq_rel": SINGLE_ORDER,
    "slot.hpp:replace_meta:seq_cst-relaxed":
        "beyond Relacy: it also orders the read of a frozen payload, which in Relacy is part of the same location",
    "hazards.hpp:take_back:release-relaxed":
        "beyond Relacy: as before C++20, a thread's relaxed store continues the release sequence of its own set()",
    "slot.hpp:read_wide:seq_cst-acquire":
        "harmless: a seq_cst read of the same slot's fingerprint comes first, and a hazard's check follows a fence",
    **{f"scan_signals.hpp:{mutant}": "harmless: the swap publishes the signal to any scan that sees the swap"
       for mutant in ("announce_eviction:seq_cst#2-acq_rel", "announce_eviction:seq_cst#2-relaxed",
                      "announce_eviction:seq_cst#4-acq_rel", "announce_eviction:seq_cst#4-relaxed",
                      "is_still_armed:seq_cst-acquire", "is_still_armed:seq_cst-relaxed",
                      "end:seq_cst-acq_rel", "end:seq_cst-relaxed")},
    "slot.hpp:read_meta:seq_cst-acquire":
        "harmless: a CAS checks what it read, or a seq_cst read before it has acquired the change that it looks for",
    "entry_lock.hpp:writer_ends_the_wait":
        "harmless: the next reader waits a millisecond for a writer that has gone, and then ends the wait itself",
    "bag.hpp:put_back:acq_rel-release":
        "harmless: the drain that follows takes the bag again, and fences before it reads the hazards",
    "migration.hpp:finish_table:acq_rel-release":
        "harmless: the thread acquired the old root when it protected it",
    "migration.hpp:finish_table:acquire-relaxed":
        "harmless: the thread's next read_root sees that root or a later one, and acquires it",
    **{f"{place}:acq_rel-release": "harmless: a success reads null, which publishes nothing"
       for place in ("table_memory.cpp:link_or_free", "registry.hpp:read_or_append_next")},
}
