"""One-line faults: for each, the tests that must catch it, its file, and its line before and after.

A file is in `orbgrand_hw`, or else is given by its path from the root.
"""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CORE, SMALL, NARROW = (
    f"sim/core/test_core.py -k {name}" for name in ("few_slots", "small", "narrow")
)
WIDER = "sim/core/test_soak.py -k wider"
PROOF, ERRS_HIGH = (
    "sim/formal -m slow -k ",
    "tests/model/decoders/orbgrand_decoder/test_errs_high.py -k ",
)
BIT_LLRS = "sim/blocks/output/test_bit_llr_stage.py -k usual"
# Each of these is in a block of the GCD core, whose own bench must catch it.
_GCD = {
    "pivot_forgotten": ("eliminator", "found | pick.any()", "pick.any()"),
    "tail_runs_into_the_next_frame": ("tail_summer", "is_due & ~ends", "is_due"),
    "rank_in_the_wrong_group": ("rank_compactor", "below(lane, base[: self._bits])", "0"),
    "solved_position_lost": ("solved_gatherer", "m.If(lanes.any())", "m.If(1)"),
    "old_columns_beyond_n": ("frame_reducer", "Mux(is_present, column, 0)", "column"),
    "unused_lane_stored": ("free_store", " & beat.used[lane]", ""),
    "syndrome_a_cycle_early": ("eliminator", "Mux(is_over, late,", "Mux(is_over, beat.syndrome,"),
    "every_place_paired": ("tail_summer", "is_due & ~ends", "~ends"),
    "skip_overshoots": ("tile_stepper", "room[:_LANE_BITS] + 1", "room[:_LANE_BITS] + 2"),
    "lift_not_noticed": ("tile_stepper", "rule_of(settings).lift << _LANE_BITS", "0"),
    "carry_loses_a_unit": ("tile_stepper", "state.last - raises", "state.last - 2 * raises"),
    "stem_reused_by_a_stranger": ("tile_stepper", "now.same_stem & fits", "fits"),
    "limit_a_tile_late": ("tile_stepper", "settings.max_queries - 1", "settings.max_queries + 0"),
    "new_frame_resumes_another": (
        "round_issuer",
        "Mux(is_back, state, first_state(sizes))",
        "state",
    ),
    "every_rank_starts": ("guess_reader", "starts.eq(0)", "starts.eq(starts)"),
    "prefix_queue_overrun": (
        "tile_fetcher",
        "claim.valid.eq(fired(reader.i))",
        "claim.valid.eq(0)",
    ),
    "empty_step_taken": ("tile_fetcher", "highest[high:] == row", "0"),
    "step_beyond_the_last_rank": ("tile_fetcher", "k[high:] == row", "0"),
    "round_ends_a_part_early": ("tile_fetcher", "Mux(tile.exists, last, 0)", "0"),
    "new_word_filed_by_its_turn": ("word_ranker", "Mux(key[low], placed", "Mux(0, placed"),
    "short_round_summed_in_full": ("rival_summer", "-queued.payload.last_step", "1"),
    "displaced_word_lost": ("word_ranker", "Mux(takes, least, key)", "key"),
    "kept_tiles_overwritten": ("stopping_rule", "each in banks)", "each in banks[1:])"),
    "searches_meet_in_an_adder": ("list_odds", "is_waiting & ~barred[0]", "is_waiting"),
    "another_units_tiles": ("word_builder", "[late.unit]", "[0]"),
    "highest_rank_left_out": ("tile_fetcher", "self.settings.k + 1", "self.settings.k + 0"),
    "last_frames_words_return": ("guess_lanes", "~late.turn.is_first & ", ""),
    "tie_goes_to_a_new_word": ("word_ranker", "0, step.kept)", "1, step.kept)"),
    "kept_tie_counted_as_a_rival": ("rival_summer", "-sum(ties)", "-sum(ties[1:])"),
    "siblings_of_no_prefix": ("frontier_accumulator", "grows & tile.has_prefix", "grows"),
    "stops_at_the_margin": ("stopping_rule", "doubt + margin)", "doubt + margin - 1)"),
    "threshold_always_heeded": ("stopping_rule", "Mux(rule.deep,", "Mux(1,"),
    "patience_ignored": ("stopping_rule", "short * patience", "short * 0"),
    "whole_search_at_the_limit": ("stopping_rule", "turn.is_cut & ~is_done", "turn.is_cut"),
    "unused_term_counts": ("unseen_estimator", "Mux(factor.any(),", "Mux(1,"),
    "neighbours_never_decay": ("frontier_accumulator", "turn.round + 1)", "turn.round & 0 | 1)"),
    "flips_order_stops_early": ("stopping_rule", "settled.any() & may_stop", "settled.any()"),
    "frontier_without_settings": (
        "guess_unit",
        "fetcher, frontier, estimator",
        "fetcher, estimator",
    ),
    "empty_list_is_trusted": ("list_odds", '"is_empty": found == 0', '"is_empty": found == 7'),
    "flips_of_the_last_word_stay": ("word_builder", "Mux(starts, 0, flips)", "flips"),
}
_AXI, _APPLY = "sim/axi/test_axi.py -k serial", "sim/axi/test_apply.py -k serial"
_CODES, _DMA = "sim/axi/test_tdest.py", "sim/axi/test_dma.py -k not(masks)"
_LINK = "sim/board/test_board_link.py -k "
_WRAPPER = {
    "surplus_llrs_ignored": ("sim/axi/test_axi.py -k wide", "inlet", "kept & past_n", "kept & 0"),
    "ready_while_full": (PROOF + "inlet", "inlet", "~will_be_full & ~will_owe", "~will_owe"),
    "open_packet_never_ended": (_APPLY, "inlet", "paused & mid_frame)", "paused & ~paused)"),
    "stale_h_trusted": (_APPLY, "applier", "checked.eq(0), copied.eq(0)", "copied.eq(0)"),
    "high_rows_of_the_offset_lost": (
        "sim/axi/test_wide.py",
        "applier",
        "self.written.offset, self.written.offset_high",
        "self.written.offset",
    ),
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
    "framing_of_another_code": (_CODES, "inlet", "applied.of(code,", "applied.of(code & 0,"),
    "frames_slip_past_an_apply": (_CODES, "applier", "pausing if has_several", "0 if has_several"),
    "apply_stops_every_code": (_CODES, "applier", "pausing if has_several", "self.busy if 1"),
    "message_of_another_code": (_CODES, "message_outlet", "of(code_in(result),", "of(self.code,"),
    "target_not_passed_on": (_CODES, "stage", "(hard.beat == 0)", "(hard.beat == 1)"),
    "last_code_not_preloaded": (_DMA, "preloader", "step == len(self._script)", "step == 40"),
    "stray_number_wraps": (_DMA, "cutter", "header.code[len(dest_of(o)) :]", "header.code[:0]"),
    "padding_makes_frames": (_DMA, "cutter", " & header.length.any()", ""),
    "buffer_ends_early": (_DMA, "gatherer", "~(is_only & self.may_open)", "is_only | 1"),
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
    "stem_read_for_each_part": (
        NARROW,
        "tile_fetcher",
        "request.starts.eq(0)",
        "request.starts.eq(1)",
    ),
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
        "below(threshold, time.beside(verdict.odds_wrong, threshold))",
        "~below(verdict.odds_wrong, threshold)",
    ),
    "write_during_a_frame": (CORE, "slot_control", "closed & is_idle", "closed"),
    "every_code_has_the_last_settings": (
        NARROW,
        "code_tables",
        "read.addr.eq(code)",
        "read.addr.eq(settings.code)",
    ),
    "unknown_code_decoded": (NARROW, "slot_control", "~pick(complete, self.code)", "0"),
    "hard_bits_beyond_a_short_frame": (NARROW, "result_output", ", fill=clears", ""),
    "last_run_falls": (
        "sim/blocks/frontend/test_sorters.py",
        "sorters",
        "beat[low:] ^ last_group",
        "beat[low:]",
    ),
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
        "_QUEUE_DEPTH + 1",  # the least that overruns, as the queue's registers hold two more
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
