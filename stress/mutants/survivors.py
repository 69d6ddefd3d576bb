"""Why the checks do not catch these mutants."""

# The ordering is needed, but Relacy cannot show it.
SINGLE_ORDER = ("beyond Relacy: it makes one seq_cst access precede another, and in Relacy those that ran first "
                "always do")

REASONS = {
    "hand.hpp:key:acquire-relaxed": SINGLE_ORDER,
    "hand.hpp:set_key:release-relaxed": SINGLE_ORDER,
    "slot.hpp:read_meta:seq_cst-relaxed": SINGLE_ORDER,
    "migration.hpp:mark_moved:release-relaxed": SINGLE_ORDER,
    "hazards.hpp:take_back:release-relaxed":
        "beyond Relacy: as before C++20, a thread's relaxed store continues the release sequence of its own set()",
    "slot.hpp:read_wide:seq_cst-acquire":
        "harmless: a seq_cst read of the same slot's fingerprint comes first, and a hazard's check follows a fence",
    "slot.hpp:read_meta:seq_cst-acquire":
        "harmless: a read that validates follows a seq_cst probe, which acquires any change that it must see",
    "migration.hpp:finish_table:acq_rel-release":
        "harmless: the thread acquired the old root when it protected it",
    "migration.hpp:finish_table:acquire-relaxed":
        "harmless: the thread's next read_root sees that root or a later one, and acquires it",
    "table_memory.cpp:link_new_table:acq_rel-release":
        "harmless: a success reads null, which publishes nothing",
    "node_pool.cpp:provide_pool:acq_rel-release":
        "harmless: a success reads null, which publishes nothing",
    "slabs.cpp:read_uncut:acquire-relaxed":
        "harmless: the slab is not touched until replace_uncut has succeeded, which acquires it",
    "hazards.hpp:new_guard_marks_cell":
        "beyond the model: a call fills each guard before it takes another, so it takes a fiber suspended in between",
    "arena.hpp:take_stays_in_arena":
        "beyond the model: its arenas have one word of bits, where a thread that has reserved always sees a free block",
}
