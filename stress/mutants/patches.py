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


PATCHES = {
    "bucket_pair.hpp": [
        always("miss_needs_free_hand", "phase_of(before) == phase::free"),
        always("miss_probes_again", "buckets.match(key) == allowed"),
        always("miss_rereads_hand", "read_meta(state) == before"),
        always("miss_rereads_epoch", "t.read_epoch().bits == Buckets::serves.bits"),
    ],
    "word_table.hpp": [
        instead("hit_needs_live_word", "`seen.meta` ==", "with_kind(seen.meta, kind::live)"),
        instead("erase_vacates", "vacated_word", "word{}"),
        always("node_guard_rereads_slot", "read_wide(cell) == seen"),
        Patch("table_guard_rereads_root", "read_root() `== t`", "OLD || ACTIVE"),
        skip("table_guard_fences", "light_fence();"),
        instead("inline_path_needs_membarrier", "self.fast_domain.load(std::memory_order_relaxed)", "self.owner"),
    ],
    "node_storage.hpp": [
        never("conditional_erase_seals", "!heap::value_of(member).seal(seen)"),
        always("sealed_value_stays", "!old.sealed()"),
        always("failed_seal_looks_again", "found == verdict::erase"),
        Patch("plain_erase_seals", "`return erase_if(key, [](const T& /*value*/) { return true; });`",
              "if (ACTIVE) return erase_match(word_of(key), equal_to(key), [](u64) { return verdict::erase; }); OLD"),
    ],
    "hazards.hpp": [
        skip("guard_fences", "light_fence();"),
        skip("guard_fences_without_membarrier", "full_fence();"),
    ],
    "hand.hpp": [
        Patch("sequence_rises", "sequence_shift) + `1`", "(std::is_constant_evaluated() || !ACTIVE)"),
    ],
    "token.hpp": [
        instead("token_is_unique", "++self.claims", "0"),
    ],
    "operation.hpp": [
        never("descent_checks_unlinked", "chain_.unlinked.load(std::memory_order_relaxed) > generation"),
        always("guard_rereads_root", "again == root"),
    ],
    "reclamation.cpp": [
        skip("nodes_fence_heavily", "heavy_fence(*op.chain.domain);"),
        skip("tables_fence_heavily", "heavy_fence(*chain.domain);"),
        Patch("guarded_nodes_stay", "guarded = `keep_guarded`", "ACTIVE ? 0 : OLD"),
        never("reclaim_takes_ready_nodes", "ready != stripe::on_loan"),
        Patch("reclaim_calls_in_loan", "const u64 ready = `take_all(from.ready)`",
              "ACTIVE && from.ready.load(std::memory_order_relaxed) == stripe::on_loan ? 0 : OLD"),
        skip("loan_called_in_is_disposed", "loan_called_in); `ready.dispose(op);`"),
        always("only_own_thread_borrows", "!set.is_shared_by(op.self)"),
        Patch("guarded_tables_stay", "if (`keep_guarded`", "!ACTIVE && OLD"),
    ],
    "locate.hpp": [
        always("hand_names_this_key", "own.key() == key"),
        always("hit_rereads_hand", "read_meta(own.state) == state.meta"),
        never("helps_landing", "transit == phase::landing"),
        never("helps_leaving", "transit == phase::leaving"),
        never("miss_rereads_hand", "read_meta(own.state) != state.meta"),
        never("miss_rereads_epoch", "t.read_epoch().bits != result.during.bits"),
        always("closed_miss_withdraws_claims", "!result.lowest"),
    ],
    "claims.hpp": [
        never("victim_hand_is_free", "phase_of(idle.meta) != phase::free"),
        Patch("eviction_checks_pause", "if (`t.pauses`", "!ACTIVE && OLD"),
        always("hold_checks_token", "swap_token(index, seen) == reservation.payload"),
        skip("withdraw_holds_victim", "hold_victim(t, what.seen);"),
        instead("withdraw_vacates", "what.seen, `vacated_word`", "word{}"),
        instead("cancel_vacates", "reservation, `vacated_word`", "word{}"),
        skip("settle_holds_victim", "hold_victim(t, reservation);"),
        never("settle_rereads_claim", "read(cell) != reservation"),
        Patch("landing_fixes_payload", "!replace(state, carried, landing)", "OLD && !ACTIVE"),
        always("erased_key_does_not_land", "phase_of(carried.meta) == phase::landing"),
    ],
    "insert.hpp": [
        never("checks_closed", "seen.during.closed()"),
        never("asks_caller", "!caller.wanted()"),
        Patch("knows_claim_before_probe", "seen.lowest != candidate", "(ACTIVE && (candidate = seen.lowest), OLD)"),
        never("withdraws_rival", "if (`seen.rival`)"),
        skip("commit_holds_victim", "hold_victim(t, candidate.seen);"),
        skip("withdraws_own_claim", "withdraw(t, own);"),
    ],
    "quick_insert.hpp": [
        always("probes_again", "names_only(mask, pair, t, key)"),
        skip("withdraws_own_claim", "withdraw(t, own);"),
        skip("commit_holds_victim", "hold_victim(t, own.seen);"),
    ],
    "look_ahead.hpp": [
        always("free_slot_is_reread", "read(cell); `seen.meta == 0`"),
        instead("victim_is_live", "kind_of(seen.meta) != kind::live", "seen.meta == 0"),
    ],
    "walk.hpp": [
        never("walk_checks_hand", "phase_of(state.meta) != phase::held"),
        Patch("vacancy_fits_key", "|| `L::bucket_of`", "!ACTIVE && OLD"),
        always("drain_rereads_phase", "phase_of(state.meta) == phase::stashed"),
    ],
    "migration.hpp": [
        never("transfer_descends", "outcome == inserted::closed"),
        never("copy_needs_published_choice", "choice_of<L>(from.seen.meta) >= next.first_d"),
        instead("copy_needs_fresh_slot", "replace(cell, `word{}`,", "(word{0, read(cell).payload})"),
        skip("copy_marks_moved", "`mark_moved(from);` return true;"),
        skip("transfer_marks_moved", "`mark_moved(from);` return;"),
        always("sweep_seals", "replace(cell, seen, sealed_word)"),
        Patch("sweep_withdraws_claims", "withdraw(source_, {&cell, seen});", "if (ACTIVE) return; OLD"),
        Patch("sweep_settles_claims", "settle<L>(source_, cell);", "if (ACTIVE) return; OLD"),
        always("finish_awaits_chunks", "&& `sweep_stragglers()`"),
        skip("finish_sweeps_hands", "sweep_hands();"),
    ],
    "word_table_keys.hpp": [
        never("node_guard_rereads_home", "read(*at.cell) != at.seen"),
        instead("write_withdraws_closed_claims", "locate_to_write<L>", "locate<L>"),
        instead("erase_vacates", "vacated_word", "word{}"),
        never("write_compares_payload", "seen.found.seen.payload != expected"),
        never("write_transfers_frozen_key", "seen.found.frozen()"),
        instead("present_needs_live_word", "`seen.meta` ==", "with_kind(seen.meta, kind::live)"),
        instead("full_map_looks_again", "present = `load_general(key, nullptr)`", "lookup{}"),
        never("full_map_rereads_list", "load_general(key, nullptr).payload != seen"),
    ],
    "key_scan.hpp": [
        never("notes_hands", "phase_of(state.meta) != phase::free"),
        never("notes_taken_hand", "phase_of(state.meta) == phase::taken"),
        never("yields_moved_keys", "what == kind::moved"),
        Patch("skips_noted_keys", "!std::binary_search", "ACTIVE || OLD"),
    ],
}
