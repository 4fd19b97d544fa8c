"""One-line faults: for each, the tests that must catch it, its file, and its line before and after.

A file is in `orbgrand_hw`, or else is given by its path from the root.
"""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CORE, SMALL = (f"sim/core/test_core.py -k {name}" for name in ("few_slots", "small"))
WIDER = "sim/core/test_soak.py -k wider"
PROOF, ERRS_HIGH = (
    "sim/formal -m slow -k ",
    "tests/model/decoders/orbgrand_decoder/test_errs_high.py -k ",
)
BIT_LLRS = "sim/blocks/output/test_bit_llr_stage.py -k usual"
# Each of these is in a block of the GCD core, whose own bench must catch it.
_GCD = {
    "pivot_forgotten": ("eliminator", "found | pick.any()", "pick.any()"),
    "tail_runs_into_the_next_frame": ("tail_summer", "beat < beats - ahead", "beat < beats"),
    "rank_in_the_wrong_group": ("rank_compactor", "below(lane, base[: self._bits])", "0"),
    "solved_not_cleared": ("solved_gatherer", "Mux(goes_on, gathered, 0)", "gathered"),
    "old_columns_beyond_n": ("frame_reducer", "Mux(is_present, column, 0)", "column"),
    "unused_lane_stored": ("free_store", " & beat.used[lane]", ""),
    "tile_listed_twice": (
        "tile_scheduler",
        "below(slack[:-1], width)",
        "~below(width, slack[:-1])",
    ),
    "lift_not_noticed": ("tile_scheduler", ", rule_of(settings).lift)", ")"),
    "stem_reused_by_a_stranger": ("guess_reader", "late.follows & entry", "entry"),
    "limit_a_tile_late": ("round_issuer", "settings.max_queries - 1", "settings.max_queries + 0"),
    "highest_rank_left_out": ("tile_fetcher", "self.settings.k + 1", "self.settings.k + 0"),
    "last_frames_words_return": ("guess_lanes", "~late.turn.is_first & ", ""),
    "tie_goes_to_a_new_word": ("word_ranker", "0, step.kept)", "1, step.kept)"),
    "kept_tie_counted_as_a_rival": ("rival_summer", "-sum(ties)", "-sum(ties[1:])"),
    "siblings_of_no_prefix": ("frontier_accumulator", "grows & tile.has_prefix", "grows"),
    "stops_at_the_margin": ("stopping_rule", "doubt + margin)", "doubt + margin - 1)"),
    "threshold_always_heeded": ("stopping_rule", "Mux(rule.deep,", "Mux(1,"),
    "patience_ignored": ("stopping_rule", "short * rule.patience", "short * 0"),
    "whole_search_at_the_limit": ("stopping_rule", "self.is_cut & ~is_done", "self.is_cut"),
    "unused_term_counts": ("unseen_estimator", "Mux(factor.any(),", "Mux(1,"),
    "neighbours_never_decay": ("frontier_accumulator", "turn.round + 1)", "turn.round & 0 | 1)"),
    "flips_order_stops_early": ("stopping_rule", "settled.any() & may_stop", "settled.any()"),
    "frontier_without_settings": (
        "guess_unit",
        "fetcher, frontier, estimator",
        "fetcher, estimator",
    ),
    "empty_list_is_trusted": ("list_odds", '"is_empty": found == 0', '"is_empty": found == 7'),
    "flips_of_the_last_word_stay": ("word_builder", "Mux(late.starts, 0, of_free)", "of_free"),
}
_AXI, _APPLY = "sim/axi/test_axi.py -k serial", "sim/axi/test_apply.py -k serial"
_LINK = "sim/board/test_board_link.py -k "
_WRAPPER = {
    "surplus_llrs_ignored": ("sim/axi/test_axi.py -k wide", "inlet", "kept & past_n", "kept & 0"),
    "ready_while_full": (PROOF + "inlet", "inlet", "~will_be_full & ~will_owe", "~will_owe"),
    "open_packet_never_ended": (_APPLY, "inlet", "paused & mid_frame)", "paused & ~paused)"),
    "stale_h_trusted": (_APPLY, "applier", "checked.eq(0), copied.eq(0)", "copied.eq(0)"),
    "rank_unchecked": (_APPLY, "matrix_check", "self.used_rows & ~Cat", "0 & ~Cat"),
    "new_limit_not_counted": (
        _APPLY,
        "hw/orbgrand_hw/_orbgrand/back_end.py",
        "Cat(self.settings.n, self.settings.max_queries)",
        "Cat(self.settings.n)",
    ),
    "new_length_not_counted": (
        _APPLY,
        "hw/orbgrand_hw/_orbgrand/back_end.py",
        "Cat(self.settings.n, self.settings.max_queries)",
        "Cat(self.settings.max_queries)",
    ),
    "refusal_never_cleared": (_AXI, "wrapper", "write_refused.eq(0)", "write_refused.eq(1)"),
    "window_overfilled": (PROOF + "reorder", "reorder", "claimed & taken[:-1].all()", "0"),
    "message_of_every_candidate": (
        PROOF + "messages",
        "message_outlet",
        "self.i.valid & ~is_taken, cycle",
        "self.i.valid, cycle",
    ),
}
_GATEWARE = "boards/orbgrand_boards/_gateware/"
_BOARD = {
    "list_cut_after_one_result": (
        _LINK + "equals_the_fixed_engine",
        _GATEWARE + "link.py",
        "{Command.DECODE: more_results}",
        "{}",
    ),
    "replay_a_pass_short": (
        "sim/board/test_replay.py",
        _GATEWARE + "replay.py",
        "self.passes.payload - 2",
        "self.passes.payload - 3",
    ),
    "alias_taken_at_the_threshold": (
        "sim/blocks/instrument/test_sampler.py",
        "sampler",
        "below(time.beside(fraction, column), column.threshold)",
        "~below(column.threshold, time.beside(fraction, column))",
    ),
}
FAULTS = {
    **_WRAPPER,
    **_BOARD,
    **{name: (f"sim/blocks/gcd_core/test_{fault[0]}.py", *fault) for name, fault in _GCD.items()},
    "most_negative_llr": (CORE, "llr_input", "magnitude[-1] | ~present[lane]", "~present[lane]"),
    "long_frame_not_skipped": (
        CORE,
        "llr_input",
        "skipping.eq(final & ~offered.last)",
        "skipping.eq(0)",
    ),
    "syndrome_not_cleared": (CORE, "hard_syndrome", "Mux(first, sent, syndrome)", "syndrome"),
    "coset_parity_ignored": (
        "sim/blocks/frontend/test_hard_syndrome.py",
        "hard_syndrome",
        "frame.odd ^ sent_odd",
        "frame.odd",
    ),
    "ties_by_wrong_position": (CORE, "sorters", "below(b, a)", "below(b[-7:], a[-7:])"),
    "repeat_starts_a_new_chain": (
        "sim/blocks/frontend/test_sorters.py",
        "sorters",
        'stage(count, name="previous"), last.position)',
        "last.position, last.position)",
    ),
    "padding_in_the_tail": (
        WIDER,
        "tail_mass",
        "lanes, self.settings.n) &",
        "lanes, Const(127)) &",
    ),
    "tail_of_a_heavy_search": (WIDER, "log_accumulator", "weight <= HEAD", "weight <= HEAD + 1"),
    "dither_stands_still": (WIDER, "accumulator_cell", "[:DITHER_BITS][::-1]", "[:1]"),
    "spare_lanes_hit": (WIDER, "syndrome_unit", " & in_use", ""),
    "sibling_skipped": (CORE, "pattern_generator", "Mux(root, 1, -2)", "Mux(root, 1, -3)"),
    "rank_beyond_n": (
        CORE,
        "syndrome_unit",
        "below(step.top, self.settings.n)",
        "~below(self.settings.n, step.top)",
    ),
    "search_stops_early": (
        CORE,
        "hit_reader",
        "below(bound, step.weight)",
        "~below(step.weight, bound)",
    ),
    "queries_off_by_one": (
        CORE,
        "query_counter",
        "out.queries.eq(queries)",
        "out.queries.eq(queries | 1)",
    ),
    "hit_at_the_limit_lost": (
        CORE,
        "list_selector",
        "~below(limit.queries, beat.queries)",
        "below(beat.queries, limit.queries)",
    ),
    "equal_candidates_swap": (
        CORE,
        "candidate_builder",
        "below(metric, e.metric)",
        "~below(e.metric, metric)",
    ),
    "heavy_bank_shared": (CORE, "accumulator_cell", "bank.eq(~bank)", "bank.eq(0)"),
    "term_dropped_between_laps": (
        CORE,
        "log_accumulator",
        "(term_weight <= heaviest)",
        "(term_weight < heaviest)",
    ),
    "log_add_tail": (SMALL, "log_add", "(table > 0).sum()", "(table > 1).sum()"),
    "density_ignores_list_size": (
        CORE,
        "codeword_density",
        "settings.list_size == 1",
        "settings.list_size >= 1",
    ),
    "odds_wrap": (
        "sim/blocks/orbgrand_core/test_log_odds.py",
        "pipeline",
        "Mux(low, -limit, value)",
        "value",
    ),
    "erases_at_the_threshold": (
        CORE,
        "result_output",
        "below(self.settings.threshold, verdict.odds_wrong)",
        "~below(verdict.odds_wrong, self.settings.threshold)",
    ),
    "write_during_a_frame": (CORE, "slot_control", "closed & (in_flight == 0)", "closed"),
    "skid_buffer_drops": (CORE, "fifo", "self.i.valid | ~spare_empty", "self.i.valid"),
    "flag_survives_reset": (CORE, "pipeline", "reset_less=False", "reset_less=True"),
    "lanes_ignore_parity": (
        "sim/blocks/orbgrand_core/test_syndrome_unit.py",
        "syndrome_unit",
        "Mux(self.job.frame.odd, pivot, 0)",
        "Mux(0, pivot, 0)",
    ),
    "deep_queue_overflows": (
        PROOF + "full_queue64",
        "fifo",
        "level[:bits].all()",
        "level[:bits].all() & (bits < 6)",
    ),
    "hang_on_two_high_ranks": (
        PROOF + "core_any_llrs",
        "hit_reader",
        "level.eq(level + 1)",
        "level.eq(level)",
    ),
    "unused_place_votes": (BIT_LLRS, "stage", "place < found", "place <= found"),
    "bit_llrs_overrun_their_queue": (
        BIT_LLRS,
        "stage",
        "_QUEUE_DEPTH - _CREDIT_DELAY",
        "_QUEUE_DEPTH",
    ),
    "bit_llr_wraps_at_the_limit": (BIT_LLRS, "lane", " | size[: width - 1].all()", ""),
    "own_llr_loses_its_carry": (BIT_LLRS, "lane", "Cat(1, extrinsic)", "Cat(0, extrinsic)"),
    "slot_released_before_its_bit_llrs": (
        "sim/core/test_bit_llr_engines.py -k soak",
        "_decoder",
        "        return stage",
        "        return output",
    ),
    "mass_at_the_floor_flushed": (
        ERRS_HIGH + "floor",
        "model/orbgrand/_decoders/orbgrand/compiled/bit_accurate.py",
        "missing += log_density(",
        "missing += floor * (missing < floor // 1.1) + log_density(",
    ),
    "share_rounded_down": (
        ERRS_HIGH + "share",
        "model/orbgrand/_core/formats.py",
        "np.arange(1, (1 << SHARE_BITS) + 1)",
        "np.arange(1 << SHARE_BITS)",
    ),
}


def source_of(file):
    """Return the path of a fault's file from the root."""
    (path,) = ROOT.glob(file if "/" in file else f"hw/orbgrand_hw/**/{file}.py")
    return path.relative_to(ROOT)
