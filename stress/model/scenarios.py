"""Lists the scenarios to search, and the one that must notice the loss of each step of the protocol."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scenario:
    """Choice i of key k is slot (k + i) % slots, and its hand is k % hands. Keys start with the value 1."""

    name: str
    threads: str  # calls separated by spaces, threads by '|'
    reaches: str = ""  # rare branches that the search must come to
    live: tuple[int, ...] = (0, 1)  # keys that start in their first choice
    stashed: tuple[int, ...] = ()
    tables: int = 1
    closed: int = 0  # tables that start closed
    slots: int = 3
    hands: int = 3
    d_max: int = 2
    swaps: int = 1  # evictions that a thread may try
    claims: int = 3  # new claims that a thread may place
    quick: bool = True
    home: int = 0  # choices that make up a key's home
    quick_evicts: bool = False  # whether an insert may evict before it has probed, which can multiply the states


def growth(name: str, threads: str, reaches: str = "", *, live: tuple[int, ...] = (), stashed: tuple[int, ...] = (),
           tables: int = 2, closed: int = 0, hands: int = 1, swaps: int = 0, claims: int = 2,
           quick: bool = True, home: int = 0) -> Scenario:
    """Makes a scenario on the smallest tables, since each sweep multiplies the states."""
    return Scenario(name, threads, reaches, live, stashed, tables, closed, slots=2, hands=hands, swaps=swaps,
                    claims=claims, quick=quick, home=home)


SCENARIOS = [
    # Hands and claims.
    Scenario("evict_read", "insert(2,1) | find(0)", "hand_changed found_in_hand stashed", swaps=2),
    Scenario("evict_write", "insert(2,1) find(0) | any(0,2) any(0,3) erase(1)", "swap_lost landing_cancelled", swaps=2),
    Scenario("evict_write_read", "insert(2,1) | update(0,2) | find(0)", "quick_eviction", swaps=2, quick_evicts=True),
    Scenario("rival_inserts", "insert(2,1) | insert(2,2)",
             "rival_withdrawn committed_in_rival_claim quick_eviction", swaps=2, quick_evicts=True),
    Scenario("rival_erase", "insert(2,1) | insert(2,2) erase(2) insert(2,3)", "claim_lost_after_swap quick_eviction",
             live=(0,), quick_evicts=True),
    Scenario("three_rivals", "insert(0,1) | insert(0,2) | insert(0,3)", live=(), swaps=0, claims=1),
    Scenario("stale_helper", "insert(2,1) erase(2) insert(2,1) | find(0) any(0,2) find(0)", swaps=3),
    Scenario("shared_hand", "insert(2,2) insert(3,3) | find(0) find(2)", "hand_busy", live=(0,), hands=1, swaps=2),
    Scenario("two_walkers", "insert(2,1) | insert(3,2)", "hand_busy swap_lost quick_eviction", swaps=2,
             quick_evicts=True),
    # The epoch.
    Scenario("advance_read", "advance insert(3,1) | find(0)", "epoch_changed", live=(0,), d_max=1),
    Scenario("advance_rivals", "insert(2,1) | advance insert(2,2)", "epoch_changed quick_eviction", quick_evicts=True),
    # The stash.
    Scenario("stash_retry", "retry_stashed_key(2) | retry_stashed_key(2) | update(2,2) find(2)",
             "unstashed stashed", stashed=(2,)),
    Scenario("stash_erase", "retry_stashed_key(2) | erase(2) insert(2,2) find(0)", "erased_in_stash",
             stashed=(2,)),
    # Growth.
    growth("grow_read", "grow sweep | find(0) find(1)", "hand_frozen", live=(0,), stashed=(1,), hands=2),
    growth("grow_write", "grow sweep | any(0,2) any(0,3) find(0)",
           "written_in_closed writer_transfers stale_transfer transfer_found_key", live=(0,)),
    growth("grow_rivals", "insert(0,1) | grow insert(0,2) find(0)", "closed_claim_withdrawn committed_after_close"),
    growth("late_commit", "insert(0,1) sweep | grow any(0,2) any(0,3)", "committed_after_close"),
    growth("grow_evict", "insert(1,1) | grow sweep", "sweep_withdraws sweep_settles carried_key_frozen", live=(0,),
           hands=2, swaps=1),
    growth("grow_stash", "retry_stashed_key(0) any(0,2) | grow sweep", "hand_frozen", stashed=(0,)),
    growth("two_sweepers", "sweep | sweep erase(0)", "second_sweeper stale_transfer", live=(0,),
           closed=1),
    growth("two_migrations", "sweep grow sweep | any(0,2) find(0)", "second_migration next_table_retired", live=(0,),
           tables=3, closed=1),
    growth("closed_destination", "sweep | grow any(0,2) find(0)", "transfer_went_further closed_claim_withdrawn",
           live=(0,), tables=3, closed=1),
    # Homes.
    Scenario("home_rivals", "insert(0,1) erase(0) insert(0,2) | insert(0,3) find(0)", "home_slot_lost",
             live=(), d_max=3, swaps=0, home=2),
    Scenario("home_evict", "insert(2,1) erase(2) any(1,1) insert(2,1) | any(0,2) find(1)",
             "found_in_hand", live=(0,), home=2),
    Scenario("home_vacated", "insert(3,1) insert(0,1) erase(3) | any(0,2)", "home_slot_lost", live=(), swaps=0, home=2),
    Scenario("home_overflow", "insert(0,1) erase(0) | insert(3,2) any(0,2)", "home_slot_lost", live=(), home=1),
    Scenario("home_advance", "advance insert(3,1) insert(0,1) | any(0,2) find(0)", "epoch_changed home_slot_lost",
             live=(), d_max=1, home=1),
    growth("home_grow", "insert(0,1) find(0) | grow any(0,2) sweep", "home_after_close home_sealed", home=2),
    growth("home_transfer", "sweep | sweep erase(0) find(0)", "transferred_home home_slot_lost", live=(0,), closed=1,
           home=2),
    growth("home_moved", "grow sweep | find(0) insert(0,2)", "transferred_home", live=(0,), home=2),
    # Iteration.
    Scenario("iterate_evict", "iterate | insert(2,1)",
             "scan_disturbed first_key_yielded pass_disturbed gathered_taken", swaps=2),
    Scenario("iterate_stash", "iterate | retry_stashed_key(2) update(0,2)", "yielded_from_hands", stashed=(2,)),
    growth("iterate_grow", "iterate | insert(1,1) grow sweep", "read_moved", live=(0,), hands=2, swaps=1),
    growth("iterate_late", "insert(0,1) iterate | grow"),
    # The full tier: mostly three threads.
    Scenario("evict_any_any", "insert(2,1) | any(0,2) | any(0,3)", "landing_cancelled", swaps=2, quick=False),
    Scenario("rivals_any", "insert(2,1) | insert(2,2) | any(2,3)", "rival_withdrawn", claims=1, quick=False),
    Scenario("walkers_any", "insert(2,1) | insert(3,2) | any(0,3)", "hand_busy", claims=1, quick=False),
    Scenario("advance_walk", "advance | insert(2,1) | any(0,2) find(0)", "epoch_changed", swaps=2, quick=False),
    Scenario("stash_any_any", "retry_stashed_key(2) | any(2,2) | any(2,3)", "erased_in_stash", stashed=(2,),
             quick=False),
    growth("grow_absent_any", "insert(0,1) sweep | grow any(0,2) | any(0,3)", "closed_claim_withdrawn", claims=1,
           quick=False),
    growth("grow_live_any", "grow sweep | any(0,2) | any(0,3)", "stale_transfer", live=(0,), quick=False),
    growth("grow_stash_any", "grow sweep | retry_stashed_key(0) | any(0,2)", "carried_key_frozen", stashed=(0,),
           quick=False),
    growth("grow_evict_any", "grow sweep | insert(1,1) | any(0,2)", "sweep_settles", live=(0,), hands=2, swaps=1,
           quick=False),
    growth("sweepers_any", "sweep | sweep_slot(1) sweep | any(0,2) find(0)", "second_sweeper", live=(0,), closed=1,
           quick=False),
    growth("sweepers_evict", "sweep | sweep", "found_in_hand hand_frozen", live=(0,), stashed=(1,), closed=1, hands=2,
           swaps=1, claims=3, quick=False),
    growth("chain_sweepers", "sweep grow sweep | sweep sweep any(0,2)", "second_migration transfer_went_further",
           live=(0,), tables=3, closed=1, claims=3, quick=False),
    growth("chain_any_read", "sweep sweep | grow any(0,2) | find(0)", "transfer_went_further next_table_retired",
           live=(0,), tables=3, closed=1, quick=False),
    growth("iterate_grow_any", "iterate | insert(1,1) grow sweep | any(0,2)", "read_moved", live=(0,), hands=2,
           swaps=1, quick=False),
    Scenario("iterate_walkers", "iterate | insert(2,1) | insert(3,2)", "pass_disturbed", claims=1, quick=False),
    Scenario("home_any_any", "insert(0,1) any(0,2) | any(0,3) | insert(3,1) find(0)", "home_slot_lost", live=(),
             claims=1, home=2, quick=False),
    Scenario("home_advance_any", "advance insert(3,1) | insert(0,1) | any(0,2)", "epoch_changed", live=(), claims=1,
             home=1, quick=False),
    growth("home_grow_any", "insert(0,1) | grow sweep | any(0,2) any(0,3)", "home_after_close", claims=1, home=2,
           quick=False),
    growth("home_sweepers_any", "sweep | sweep | any(0,2) any(0,3)", "transferred_home", live=(0,), closed=1, home=2,
           quick=False),
    growth("home_chain", "sweep sweep | grow any(0,2) any(0,3)", "home_after_close transfer_went_further",
           live=(0,), tables=3, closed=1, home=1, quick=False),
]

REMOVALS = {
    "hold_before_withdrawal": "rival_inserts",
    "hold_before_commit": "evict_read",
    "token_sequence": "stale_helper",
    "claim_reread": "stale_helper",
    "help_landing": "evict_read",
    "help_leaving": "evict_read",
    "hand_reread": "evict_read",
    "hand_hit_reread": "shared_hand",
    "withdraw_rivals": "rival_inserts",
    "probe_after_adopting": "three_rivals",
    "epoch_reread": "advance_read",
    "retry_by_cas": "stash_retry",
    "stash_by_cas": "evict_write",
    "miss_goes_on": "grow_rivals",
    "read_frozen_hand": "grow_read",
    "no_commit_in_closed": "grow_rivals",
    "insert_withdraws_in_closed": "grow_rivals",
    "change_withdraws_in_closed": "late_commit",
    "source_check": "grow_write",
    "insert_before_moved": "grow_read",
    "mark_moved": "grow_read",
    "seal": "grow_stash",
    "freeze_by_cas": "grow_write",
    "sweep_helps_frozen": "two_sweepers",
    "slots_before_hands": "grow_evict",
    "sweep_hands": "grow_read",
    "fresh_once": "home_vacated",
    "reread_lost_slot": "home_rivals",
    "claims_need_used_home": "home_rivals",
    "fresh_home_keeps_keys": "home_evict",
    "seal_home": "home_grow",
    "probe_after_sealing": "home_grow",
    "source_check_at_home": "home_transfer",
    "moved_names_key": "home_moved",
    "trip_alarm": "iterate_evict",
    "disturb_watch": "iterate_evict",
    "arm_before_hands": "iterate_evict",
    "begin_with_hands": "iterate_stash",
    "skip_in_order": "iterate_stash",
    "yield_from_hands": "iterate_stash",
    "drop_from_hands": "iterate_evict",
    "remember_batch": "iterate_evict",
    "first_batch_only": "iterate_evict",
    "first_key_only": "iterate_evict",
    "remember_first_key": "iterate_evict",
    "validate_batch": "iterate_evict",
    "validate_pass": "iterate_evict",
    "gather_taken": "iterate_evict",
    "gather_key_word": "iterate_evict",
    "skip_in_pass": "iterate_evict",
    "yield_moved": "iterate_grow",
    "open_check": "iterate_late",
}
