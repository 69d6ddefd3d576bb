"""The protocol's validation steps, by file, each with the patch that removes it."""

from mutant import Patch


def always(name: str, condition: str) -> Patch:
    return Patch(name, condition, "(ACTIVE || (OLD))")


def never(name: str, condition: str) -> Patch:
    return Patch(name, condition, "(!ACTIVE && (OLD))")


def skip(name: str, statement: str) -> Patch:
    return Patch(name, statement, "if (!ACTIVE) { OLD }")


def instead(name: str, expression: str, other: str) -> Patch:
    return Patch(name, expression, f"(ACTIVE ? {other} : OLD)")


def succeeds(name: str, attempt: str) -> Patch:
    """The attempt is still made, but its failure goes unnoticed. The span need only be the end of it."""
    return Patch(name, attempt, "OLD || ACTIVE")


def never_fails(name: str, failure: str) -> Patch:
    """The same for a condition that is true on failure."""
    return Patch(name, failure, "OLD && !ACTIVE")


PATCHES = {
    "bucket_pair.hpp": [
        always("miss_needs_free_hand", "status_of(before) == hand_status::free"),
        always("miss_probes_again", "match() == allowed"),
        always("miss_rereads_hand", "read_meta(state) == before"),
        always("miss_rereads_epoch", "t.read_epoch().is_open_with_two_choices()"),
    ],
    "word_table.hpp": [
        instead("hit_needs_live_word", "`seen.meta` == at.live_meta);", "with_kind(seen.meta, kind::live)"),
        instead("write_needs_live_word", "`seen.meta` == at.live_meta) &&", "with_kind(seen.meta, kind::live)"),
        always("write_compares_payload", "return `payload == expected` ?"),
        instead("erase_vacates", "vacated_word", "word{}"),
        never("joining_key_is_counted", "next.size_change > 0"),
        always("only_an_erase_is_counted_as_one", "next.size_change < 0"),
        skip("node_guard_fences", "self.fence();"),
        always("node_guard_rereads_slot", "read_wide(*at.cell) == word{at.live_meta, result.payload}"),
        always("scanned_slot_is_reread", "!BUBBLE_SURELY(`seen.meta == at.live_meta`"),
        skip("scanned_node_is_guarded", "this_thread(*chain_.runtime).protect(hazard, hazard_for(node));"),
        always("scanned_node_guard_rereads_slot", "read(*at.cell) == word{at.live_meta, node}"),
        succeeds("table_guard_rereads_root", "read_root() `== t`"),
        skip("table_guard_fences", "light_fence();"),
        skip("table_guard_fences_without_membarrier", "full_fence();"),
    ],
    "inserter.hpp": [
        Patch("insert_is_under_way_before_its_cas", "own_->begin_insert(sharing_); const bool done = cas();",
              "const bool early = ACTIVE && cas(); own_->begin_insert(sharing_);"
              " const bool done = ACTIVE ? early : cas();"),
    ],
    "node_cursor.hpp": [
        always("kept_guard_stays", "if (`!keeps_guard_`) { drop_guard();"),
        never("kept_guard_stays_in_list", "held = `keeps_guard_` ?"),
        never("new_node_is_guarded", "if (`guard_`) { guard_.pointer()"),
        always("hit_compares_key", "has_key(seen.payload)"),
        succeeds("insert_notices_rival", "!map_.table.insert(word_, new_node, hooks)"),
        succeeds("install_notices_rival", "found_.node, next, hooks`)`"),
    ],
    "collisions.hpp": [
        skip("member_is_guarded", "map.self().protect(hazard, hazard_for(member));"),
        never("member_guard_rereads_list", "map.table.load(word, hooks_of(map)).payload != list"),
        succeeds("indexed_member_is_current", "[index]; `protect_member(map, word, list, member, hazard)`"),
        never("sought_member_is_current", "hazard); `!current`"),
        always("miss_guards_list", "protect_member(map, word, list, list, hazard)"),
        never("install_needs_member", "index_of(members_of(at.payload), at.node) == members_of(at.payload).size()"),
        never_fails("copy_notices_rival", "at.payload, next, hooks_of(map)`)`"),
        never_fails("list_removal_notices_rival", "change::remove(0), hooks_of(map)`)`"),
        always("list_removal_marks_members", "Nodes::mark_erased(member)"),
        skip("list_removal_finishes_members", "finish(member);"),
    ],
    "atomic_value_nodes.hpp": [
        never("erase_marks", "!try_mark_erased(at.node(), from)"),
        never_fails("failed_mark_looks_again", "!try_mark_erased(at.node(), from)"),
        never_fails("failed_change_looks_again", "!change_to(at.node(), from, {atomic_value<T>::present, bits})"),
        instead("erased_value_stays", "`from.seen`, desired",
                "(word{read_meta(format::value(node).cell), from.seen.payload})"),
        instead("change_compares_value", "`from.seen`, desired",
                "(word{0, detail::read(format::value(node).cell).payload})"),
    ],
    "shared_key_nodes.hpp": [
        instead("revision_shares_key", "fetch_add(`1`,", "0"),
        succeeds("key_waits_for_last_user", "std::memory_order_acq_rel) `== 1`"),
        never("late_assign_takes_rivals_key", "if (`present`) { rebind"),
        never("late_assign_drops_erased_key", "given_is_intact && (new_node.get() & revision_tag) != 0"),
    ],
    "bare_nodes.hpp": [
        never("assign_copies_present_key", "`present` ? key(at.node())"),
    ],
    "node_storage.hpp": [
        always("find_skips_erased", "if (!BUBBLE_SURELY(`seen`)"),
        never("erase_if_skips_erased", "if (`!seen`) { unlink_erased"),
        always("failed_erase_if_looks_again", "return `removed`;"),
        always("write_skips_erased", "; !BUBBLE_SURELY(`seen`)"),
        skip("write_unlinks_erased", "`unlink_erased(at);` } else"),
        always("compute_notices_rival", "at.install(loser)"),
    ],
    "entry_lock.hpp": [
        instead("writer_excludes_readers", "? `readers` : writer_waits", "0"),
        instead("writer_excludes_all", "return erased | `writer` |", "0"),
        instead("erased_entry_refuses", "return `erased` | writer", "0"),
        never("waiter_notices_erase", "(seen & erased) != 0"),
        instead("writer_ends_the_wait", "? (seen & `~(writer_waits | passes)`)", "~u64{0}"),
        never("reader_stops_yielding", "try_pass_writer(seen & passes)"),
        skip("unlock_wakes", "reader) { `wake_sleepers(&state_);`"),
        never("close_wakes", "if (`some_sleep`)"),
        never("sleeper_says_so", "if (`(seen & sleepers) == 0` && !state_"),
        always("close_waits", "before == static_cast<u64>(held)"),
        never("close_waits_for_holders", "look(); `(seen & (writer | readers)) != 0` ||"),
        never("close_waits_for_pins", "seen >= one_pin"),
    ],
    "locked_nodes.hpp": [
        always("pin_notices_erase", "return `alive` &&"),
        always("neighbour_is_let_go", "!BUBBLE_SURELY(`map.hasher.equal(key, found.pair.first)`)"),
    ],
    "locked_storage.hpp": [
        always("erase_is_of_the_held_entry", "nodes::read(at.node()) == held.entry()"),
        skip("erase_keeps_guard", "at.keep_guard();"),
        instead("insert_publishes_locked", "make(at.source(), `mode`,", "lock_mode::none"),
        instead("emplace_publishes_locked", "make(source_of(map_), `mode`,", "lock_mode::none"),
    ],
    "runs.hpp": [
        never("top_gets_its_link", "if (`top.meta != 0` &&"),
        instead("helper_stores_the_link_from_the_top", "write_link(*node_at(top.meta), `top.payload`);",
                "(reinterpret_cast<u64>(&of) | ends_run)"),
        always("node_is_pushed_once", "(read_link(node) & joins_run) != 0"),
        Patch("push_notices_rival", "if (`BUBBLE_SURELY`( onto.top", "ACTIVE | OLD"),
        skip("pusher_stores_the_link", "write_link(node, link);"),
        never("finder_pushes", "; `!BUBBLE_SURELY((link & joins_run) == 0)`"),
        skip("lane_joins_the_list", "link_in(first_, *made);"),
        skip("run_knows_its_lane", "added.previous = lane;"),
        skip("next_run_knows_the_new_one", "next->previous = &added;"),
    ],
    "unordered_storage.hpp": [
        skip("found_node_is_reachable", "make_reachable(*node);"),
        skip("inserter_pushes", "push_node(*node, onto);"),
        instead("rival_is_compared", "present = `search_list(view, seen, key_in(node))`", "nullptr"),
        succeeds("list_insert_notices_rival", "map.table.compare_exchange(word, seen, next, view.hooks())"),
    ],
    "hazards.hpp": [
        skip("guard_fences", "light_fence();"),
        skip("guard_fences_without_membarrier", "full_fence();"),
        always("call_takes_free_hazard", "guard(BUBBLE_SURELY(`!first.in_use()`)"),
        always("lookup_takes_free_hazard", "!BUBBLE_SURELY(`!first.in_use()`)"),
        skip("new_guard_marks_hazard", "BUBBLE_ASSUME(free); `drop();`"),
        always("owned_hazard_is_never_null", "set(`object != nullptr` ?"),
    ],
    "bag.hpp": [
        never_fails("take_notices_rival", "std::memory_order_acquire, std::memory_order_relaxed)`)`"),
        always("last_bag_is_taken", "last->try_take()"),
        never("only_ready_nodes_go", "ready == 0"),
        never("two_nodes_find_room", "room > 1"),
        always("room_checks_until_review", "|| !BUBBLE_SURELY(`bag_->until_review != 0`)"),
        always("trade_checks_until_review", "if (BUBBLE_SURELY(`bag_->until_review != 0`)"),
        skip("unused_bag_is_put_back", "retire_both(0, 0);"),
        skip("wanted_bag_is_drained", "drain(memory_, taken, hooks_);"),
    ],
    "bag_room.cpp": [
        always("found_bag_is_taken", "try_take(*taken)"),
        always("full_bag_grows", "needed <= taken.capacity"),
        skip("new_array_has_the_nodes", "std::copy_n(taken.nodes, taken.count(), array);"),
        skip("refused_bag_is_put_back", "put_back(found);"),
    ],
    "fences.hpp": [
        skip("fence_reaches_every_thread", "fence_every_thread(runtime);"),
        Patch("fence_is_later_than_stamp", "std::memory_order_acquire) > `stamp`", "OLD - (ACTIVE && stamp != 0)"),
        Patch("fence_has_ended", "runtime.reclaimer->`last_fence_done`.load",
              "fences_begun.load(std::memory_order_acquire) * ACTIVE > stamp || runtime.reclaimer->OLD"),
    ],
    "bags.cpp": [
        always("newer_nodes_wait_for_next_fence", "fence_stamp(runtime) == taken.stamp"),
        Patch("guarded_nodes_stay", "nodes.first(`unguarded`)", "(ACTIVE ? nodes.size() : OLD)"),
        instead("restamp_reads_the_count", "ready++]); } stamp_all(taken, `fence_stamp(runtime)`)", "taken.stamp"),
        skip("popped_entries_lose_their_stamp", "taken.stamped_end = std::min(taken.stamped_end, left);"),
        always("drain_takes_bag", "take_or_ask(full)"),
        instead("drain_asks_for_bag", "seen, `bag_state::wanted`,", "bag_state::taken"),
        always("free_bag_is_not_asked_for", "seen != bag_state::free"),
        never("drain_stamps_all", "stamped(full) != not_ready(full)"),
        never("drain_checks_stamp", "!is_fenced(*memory.runtime, full.stamp)"),
        skip("drain_fences", "heavy_fence(*memory.runtime);"),
        never("wanted_drain_searches_again", "round.wanted && `round.others_left != 0`"),
        never("helper_takes_bag", "!try_take(other)"),
        always("helper_waits_for_fence", "is_fenced(*memory.runtime, other.stamp)"),
        skip("helper_drains_wanted_bag", "drain(memory, other, hooks);"),
        never("review_waits_for_fence", "!is_fenced(runtime, taken.stamp)"),
        instead("until_review_fits_room", "std::min(`room`, runtime", "255U"),
        skip("wanted_bag_is_drained", "drain(memory, taken, hooks);"),
    ],
    "slabs.hpp": [
        succeeds("push_notices_rival", "(&added)}, std::memory_order_release`)`"),
        succeeds("pop_notices_rival", "below}, std::memory_order_relaxed`)`"),
        Patch("changes_are_counted", "`{seen.meta + 1, reinterpret_cast<u64>(&added)}`",
              "word{seen.meta + (ACTIVE ? -1 : 1), reinterpret_cast<u64>(&added)}"),
        always("empty_slab_has_gone", "count_in(seen) != capacity_"),
        skip("header_is_reused", "unused.push(*header);"),
        never_fails("free_notices_rival", "std::memory_order_acq_rel, std::memory_order_relaxed`)`"),
        Patch("slab_is_listed_once", "count `==` (capacity_ + 7) / 8", ">= (capacity_ + 7) / 8 && ACTIVE || count OLD"),
        always("empty_slab_goes_back", "count != capacity_"),
    ],
    "region.hpp": [
        always("first_run_is_taken", "obstacle == run.end() && `try_take(run)`"),
        never("take_notices_taken_page", "if (`(seen & mask) != 0`)"),
        never_fails("take_notices_rival", "std::memory_order_acquire, std::memory_order_relaxed`)`"),
        skip("failed_take_releases",
             "release({run.first, std::max(run.first, word * G.word_pages) - run.first}, page_state::idle);"),
        instead("taken_page_is_not_idle", "& `~(mask << idle_shift)`", "~u64{0}"),
    ],
    "page_heap.hpp": [
        never_fails("unused_region_has_one_taker", "std::memory_order_acquire, std::memory_order_relaxed`)`"),
        skip("failed_mapping_is_undone", "host::unmap_pages(base, region_bytes);"),
        always("region_is_taken_to_unmap", "each->try_take(region<G>::whole)"),
        always("pages_are_taken_to_discard", "in.try_take(run)"),
    ],
    "registry.hpp": [
        never("take_notices_owner", "!try_own(at)"),
        always("record_must_suit", "suits(*record)"),
        skip("failed_take_gives_back", "states.fetch_sub(both_bits(at), std::memory_order_relaxed);"),
        succeeds("append_notices_rival", "std::memory_order_acq_rel, std::memory_order_acquire`)`"),
        always("used_record_becomes_orphan", "empty = `record.is_empty()`"),
        skip("visit_tidies", "each->tidy();"),
        Patch("tidy_notices_owner", "&& `try_own(at)`", "(OLD || ACTIVE)"),
        instead("tidy_looks_again", "report_acquire(record); `leave(*record)`;",
                "static_cast<void>(states.fetch_sub(both_bits(at), std::memory_order_release))"),
    ],
    "stripes.cpp": [
        never_fails("stripes_notice_rival", "std::memory_order_release, std::memory_order_relaxed`)`"),
        instead("older_stripes_still_count", "set->older = `present`", "nullptr"),
    ],
    "table_chain.cpp": [
        Patch("size_sums_inserts_first", "{ `const u64 inserts = sum(*this, &stripe::inserts);` best",
              "if (ACTIVE) { const u64 early = sum(*this, &stripe::erases);"
              " return difference(sum(*this, &stripe::inserts), early); } OLD"),
        Patch("size_is_not_negative", "best = `0`;", "(ACTIVE ? INT64_MIN : OLD)"),
        Patch("emptiness_sums_erases_first", "`const u64 erases = sum(*this, &stripe::erases);`",
              "if (ACTIVE) return 0; OLD"),
        instead("emptiness_counts_inserts_under_way", "+ `under_way` >", "0"),
    ],
    "hand.hpp": [
        Patch("sequence_rises", "sequence_shift) + `1`", "(std::is_constant_evaluated() || !ACTIVE)"),
        instead("free_hand_drops_payload", "hand_status::free).meta, `0`}", "state.payload"),
    ],
    "token.hpp": [
        instead("token_is_unique", "++self.claims", "0"),
    ],
    "operation.hpp": [
        never("next_table_checks_unlinked", "chain_.unlinked.load(std::memory_order_relaxed) > generation"),
        always("guard_rereads_root", "again == root"),
    ],
    "table_memory.cpp": [
        skip("tables_fence_heavily", "heavy_fence(*chain.runtime);"),
        never("guarded_tables_stay", "next_retired); `is_guarded(*chain.runtime, t)`"),
        skip("old_tables_fence_heavily", "heavy_fence(runtime);"),
        always("guarded_old_tables_stay", "index < unguarded"),
        never("draft_with_pieces_stays", "seen.meta != 0"),
        never_fails("draft_notices_rival", "std::memory_order_release`)`) { free_table"),
        never_fails("piece_has_one_taker", "seen.payload}, std::memory_order_acquire`)`"),
        never("piece_is_cleared", "t.next.load(std::memory_order_relaxed) == nullptr"),
        succeeds("last_piece_links", "std::memory_order_acq_rel) `== 1`"),
    ],
    "locate.hpp": [
        always("hand_names_this_key", "own.key() == key"),
        always("hit_rereads_hand", "read_meta(own.state) == state.meta"),
        never("helps_landing", "transit == hand_status::landing"),
        never("helps_leaving", "transit == hand_status::leaving"),
        never("miss_rereads_hand", "read_meta(own.state) != state.meta"),
        never("miss_rereads_epoch", "t.read_epoch().bits != result.during.bits"),
        always("closed_miss_withdraws_claims", "!result.lowest"),
        skip("closed_miss_seals_home", "seal_home<L>(t, key);"),
        always("home_is_sealed_before_probe", "(`sealed` && !result"),
    ],
    "home.hpp": [
        never("asks_caller", "!caller.wanted()"),
        skip("loser_rereads_slot", "`meta = read_meta(cell);` }"),
        never("notices_key", "with_kind(meta, kind::live) == live"),
    ],
    "scan_signals.hpp": [
        never("eviction_trips_alarm", "seen % 2 != 0"),
        instead("eviction_disturbs_watch", "fetch_add(`taken_while_watched`,", "0"),
    ],
    "claims.hpp": [
        never("victim_hand_is_free", "status_of(idle.meta) != hand_status::free"),
        always("hold_checks_token", "swap_token(index, seen) == reservation.payload"),
        skip("withdraw_holds_victim", "hold_victim(t, what.seen);"),
        instead("withdraw_vacates", "what.seen, `vacated_word`", "word{}"),
        instead("cancel_vacates", "reservation, `vacated_word`", "word{}"),
        skip("settle_holds_victim", "hold_victim(t, reservation);"),
        never("settle_rereads_claim", "read(cell) != reservation"),
        never_fails("landing_fixes_payload", "!replace(state, carried, landing)"),
        skip("owner_holds_victim", "hold_victim(t, own.seen);"),
        succeeds("owner_fixes_payload", "replace(carrier.state, held, spent)"),
        always("erased_key_does_not_land", "status_of(carried.meta) == hand_status::landing"),
    ],
    "insert.hpp": [
        never("goes_home_first", "if (`t.has_homes`)"),
        never("checks_closed", "seen.during.closed()"),
        never("asks_caller", "!caller.wanted()"),
        Patch("knows_claim_before_probe", "seen.lowest != chosen", "(ACTIVE && (chosen = seen.lowest), OLD)"),
        never("withdraws_rival", "if (`seen.rival`)"),
        skip("commit_holds_victim", "hold_victim(t, chosen.seen);"),
        skip("withdraws_own_claim", "withdraw(t, own);"),
    ],
    "quick_insert.hpp": [
        always("probes_again", "pair.names_only(t, own_bit)"),
        skip("withdraws_own_claim", "withdraw(t, own);"),
        skip("commit_holds_victim", "hold_victim(t, own.seen);"),
    ],
    "look_ahead.hpp": [
        always("free_slot_is_reread", "read_meta(cell)}; `kind_of(seen.meta) == kind::empty`"),
        Patch("vacancy_suits_key", "`/ L::limits.ways`;", "OLD || (ACTIVE && vacancy)"),
        instead("victim_is_live", "kind_of(seen.meta) != kind::live", "kind_of(seen.meta) == kind::empty"),
    ],
    "walk.hpp": [
        never("walk_checks_hand", "status_of(state.meta) != hand_status::held"),
        always("retry_rereads_status", "status_of(state.meta) == hand_status::stashed"),
    ],
    "transfer.hpp": [
        never("goes_on_to_next_table", "outcome == inserted::closed"),
        skip("marks_moved", "`mark_moved(from);` return;"),
    ],
    "sweep.hpp": [
        always("quick_path_freezes_first", "replace_meta(cell, plan.meta, frozen)"),
        # As if the payload were read before the freezing: an update between the two is undone.
        Patch("quick_path_keeps_late_update", "const u64 frozen = with_kind(plan.meta, kind::frozen);",
              "OLD if (ACTIVE) { const word early = read(cell); const word late = read(cell);"
              " if (early.meta == plan.meta && late.meta == plan.meta) replace(cell, late, early); }"),
        always("quick_path_seals", "seal(cell, plan.meta)"),
        skip("quick_path_marks_moved", "mark_moved({&cell, {frozen, payload}});"),
        always("seals", "seal(cell, seen.meta)"),
        Patch("withdraws_claims", "withdraw(source_, {&cell, seen});", "if (ACTIVE) return; OLD"),
        Patch("settles_claims", "settle<L>(source_, cell);", "if (ACTIVE) return; OLD"),
    ],
    "migration.hpp": [
        always("finish_awaits_chunks", "&& `all_chunks_done(root, sweep, overdue ? 2 : 0)`"),
        skip("finish_sweeps_hands", "sweep.sweep_hands();"),
    ],
    "single_key_calls.hpp": [
        never("node_guard_rereads_home", "read(*at.cell) != at.seen"),
        instead("write_withdraws_closed_claims", "locate_to_write<L>", "locate<L>"),
        instead("erase_vacates", "vacated_word", "word{}"),
        never("write_compares_payload", "seen.found.seen.payload != expected"),
        never("write_transfers_frozen_key", "seen.found.frozen()"),
        instead("present_needs_live_word", "`seen.meta` ==", "with_kind(seen.meta, kind::live)"),
        instead("full_map_looks_again", "present = `load_general(key, {}, hooks)`", "lookup{}"),
        never("full_map_rereads_list", "load_general(key, {}, hooks).payload != seen"),
    ],
    "src/table/key_scan.hpp": [
        never("gathers_from_hands", "status_of(state.meta) != hand_status::free"),
        never("gathers_from_taken_hand", "status_of(state.meta) == hand_status::taken"),
        skip("in_order_gathers_from_hands", "++index) { `gather_from_hand(index);`"),
        never("in_order_skips_keys_from_hands", "was_in_hand(each.key, gathered_.size())"),
        never("in_order_keeps_to_its_subset", "return `!subset_.contains(each.key)`"),
        never("in_order_notices_eviction", "!is_still_armed(*table_, armed_alarm_)"),
        always("only_first_key_outlasts_eviction", "`yielded_.empty()` &&"),
        skip("by_hands_drops_waiting_keys", "sort(yielded_); `gathered_.clear();`"),
        never("by_hands_skips_yielded_keys", "std::ranges::binary_search(yielded_, u64{each.key})"),
        always("by_hands_skips_keys_from_hands", "!was_in_hand(key, keys_from_hands)"),
        never("spoilt_pass_is_dropped", "wanted[each.key & t.hand_mask] == 0"),
        never("by_hands_keeps_to_its_subset", "|| `!subset_.contains(each.key)`"),
    ],
}
