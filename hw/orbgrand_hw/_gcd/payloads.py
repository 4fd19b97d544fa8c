"""What passes between the blocks of the GCD core."""

from typing import Any

from amaranth.lib import data
from amaranth.utils import exact_log2

from orbgrand._decoders.gcd.parameters import (
    FACTOR_BITS,
    KEPT,
    MAX_FLIPS,
    MAX_TILES,
    ROUND,
    RULE_BITS,
    TERMS,
    TILE,
)

from .._frame.payloads import Fault, ranked_bit
from .sizes import GcdSizes


def rule_of(settings: Any) -> Any:
    """Return the fields of `Rule.word`."""
    factors = data.ArrayLayout(FACTOR_BITS, TERMS)
    return data.View(data.StructLayout({**RULE_BITS, "factors": factors}), settings.rule)


def _beat(sizes: GcdSizes, shape: object) -> data.ArrayLayout:
    return data.ArrayLayout(shape, sizes.config.llrs_per_beat)


def column_beat(sizes: GcdSizes) -> data.StructLayout:
    """A beat of H's columns in sorted order. `syndrome` is right on a frame's last beat."""
    checks = sizes.config.max_checks
    return data.StructLayout(
        {
            "columns": _beat(sizes, checks),
            "solved": sizes.config.llrs_per_beat,
            "syndrome": checks,
            "last": 1,
        }
    )


def reliability_beat(sizes: GcdSizes) -> data.StructLayout:
    """A beat of sorted reliabilities. Those that are not `present` are padding."""
    return data.StructLayout(
        {
            "reliabilities": _beat(sizes, sizes.reliability),
            "present": sizes.config.llrs_per_beat,
            "beat": range(sizes.beats),
            "last": 1,
        }
    )


def tail_beat(sizes: GcdSizes) -> data.ArrayLayout:
    """The sum of x from each place of a beat to the frame's end."""
    return _beat(sizes, sizes.tail)


def place_word(sizes: GcdSizes) -> data.StructLayout:
    """All that is known of a position after elimination."""
    return data.StructLayout(
        {**ranked_bit(sizes).members, "column": sizes.config.max_checks, "tail": sizes.tail}
    )


def reduced_beat(sizes: GcdSizes) -> data.StructLayout:
    """A beat of a sorted frame after elimination. `syndrome` is right on the last."""
    return data.StructLayout(
        {
            "words": _beat(sizes, place_word(sizes)),
            "present": sizes.config.llrs_per_beat,
            "solved": sizes.config.llrs_per_beat,
            "syndrome": sizes.config.max_checks,
            "last": 1,
            "slot": sizes.slot,
        }
    )


def free_beat(sizes: GcdSizes) -> data.StructLayout:
    """Free positions. Lane i, if `used`, has rank i + `groups[i]` x `llrs_per_beat`."""
    return data.StructLayout(
        {
            "words": _beat(sizes, place_word(sizes)),
            "groups": _beat(sizes, range(sizes.beats)),
            "used": sizes.config.llrs_per_beat,
            "slot": sizes.slot,
        }
    )


def solved_bits(sizes: GcdSizes) -> data.StructLayout:
    """The position that each check solves, and those that the empty guess flips."""
    checks = sizes.config.max_checks
    return data.StructLayout(
        {
            "positions": data.ArrayLayout(sizes.index, checks),
            "reliabilities": data.ArrayLayout(sizes.reliability, checks),
            "syndrome": checks,
        }
    )


def row_tails(sizes: GcdSizes) -> data.ArrayLayout:
    """The tail of each row's first rank. For row 0 that is rank 1."""
    return data.ArrayLayout(sizes.tail, sizes.rows)


def spreads(sizes: GcdSizes) -> data.StructLayout:
    """What turns the untested guesses' mass into that of their words, and the mass of noise."""
    return data.StructLayout({"solved": sizes.mass, "noise": sizes.mass})


def tile_entry(sizes: GcdSizes) -> data.StructLayout:
    """A `Tile` of the model's `order`."""
    return data.StructLayout(
        {
            "prefix": data.ArrayLayout(sizes.index, MAX_FLIPS - 1),  # falling, then zeros
            "size": range(MAX_FLIPS),
            "row": range(sizes.rows),
        }
    )


def tile_place(sizes: GcdSizes) -> data.StructLayout:
    """Where a frame's tile is filed: by its number in its round, and by that round's bank."""
    return data.StructLayout({"number": range(ROUND), "bank": sizes.bank})


def filed_tile(sizes: GcdSizes) -> data.StructLayout:
    """A tile that a kept word may come from."""
    fields = {"slot": sizes.slot, "place": tile_place(sizes), "entry": tile_entry(sizes)}
    return data.StructLayout(fields)


def stepper_state(sizes: GcdSizes) -> data.StructLayout:
    """How far a frame has come in the order. `TileStepper` explains the fields."""
    return data.StructLayout(
        {
            "last": sizes.index.width + 1,
            "stem": data.ArrayLayout(sizes.index, MAX_FLIPS - 2),  # falling, then zeros
            "size": range(MAX_FLIPS),
            "room": sizes.weight,
            "next_room": sizes.weight,
            "passes": sizes.weight.width - 1 - exact_log2(TILE),
            "has_root": 1,
            "row": range(sizes.rows),
        }
    )


def first_state(sizes: GcdSizes) -> data.Const:
    """The `stepper_state` of a new frame: at the end of a pass before the first."""
    return stepper_state(sizes).const({"last": sizes.config.max_n, "next_room": -1, "has_root": 1})


def round_job(sizes: GcdSizes) -> data.StructLayout:
    """A frame's turn in the lanes. No word that it has kept is from `bank`."""
    return data.StructLayout(
        {"slot": sizes.slot, "fault": Fault, "round": sizes.round, "bank": sizes.bank}
    )


def issued_round(sizes: GcdSizes) -> data.StructLayout:
    """A `round_job`, and where its tiles begin."""
    return data.StructLayout({"job": round_job(sizes), "state": stepper_state(sizes)})


def turn(sizes: GcdSizes) -> data.StructLayout:
    """A `round_job` under way. The last two flags are right at its last tile."""
    return data.StructLayout(
        {
            **round_job(sizes).members,
            "is_first": 1,
            "is_final": 1,
            "is_cut": 1,  # the query limit, and not the end of the order, makes it final
        }
    )


def stepped_tile(sizes: GcdSizes) -> data.StructLayout:
    """One of a round's tiles. Past the query limit or the end of the order, none `exists`."""
    return data.StructLayout(
        {
            "turn": turn(sizes),
            "number": range(ROUND),
            "exists": 1,
            "entry": tile_entry(sizes),
            "same_stem": 1,  # but for its highest rank, its prefix is the last one of this round
        }
    )


def step_id(sizes: GcdSizes) -> data.StructLayout:
    """One cycle of a round. Its steps come in order, numbered from 0, but maybe with gaps."""
    skipping = {"place": range(sizes.steps), "ends": 1} if sizes.skips else {}
    return data.StructLayout({"turn": turn(sizes), "number": range(sizes.steps), **skipping})


def place_of(sizes: GcdSizes, step: Any) -> Any:
    """Return the number that a `step_id` would have if none were skipped: its tile and part."""
    return step.place if sizes.skips else step.number


def ends_round(sizes: GcdSizes, step: Any) -> Any:
    """Return whether a `step_id` is the last of its round."""
    return step.ends if sizes.skips else step.number.all()


def guess_step(sizes: GcdSizes) -> data.StructLayout:
    """A prefix, and for each lane a rank to join it to."""
    checks, lanes = sizes.config.max_checks, sizes.config.lanes
    return data.StructLayout(
        {
            "step": step_id(sizes),
            "residue": checks,  # the XOR of the prefix's columns
            "cost": sizes.prefix_cost,
            "columns": data.ArrayLayout(checks, lanes),
            "reliabilities": data.ArrayLayout(sizes.reliability, lanes),
            "used": lanes,
        }
    )


def frontier_step(sizes: GcdSizes) -> data.StructLayout:
    """What a step changes in the untested mass. One step of each tile `has_tile`."""
    return data.StructLayout(
        {
            "step": step_id(sizes),
            "guesses": range(sizes.config.lanes + 1),
            "has_tile": 1,
            "opens": 1,
            "has_prefix": 1,
            "row": range(sizes.rows),
            "first": sizes.index,
            "first_reliability": sizes.reliability,
            "first_tail": sizes.tail,
            "last_tail": sizes.tail,  # of the prefix's highest rank
            "cost": sizes.prefix_cost,
            "stem_cost": sizes.prefix_cost,  # without that rank
        }
    )


def cost_step(sizes: GcdSizes) -> data.StructLayout:
    """The words of a step. Step i of a round also brings back the i-th word that was `kept`."""
    costs = data.ArrayLayout(sizes.cost, sizes.config.lanes)
    return data.StructLayout({"step": step_id(sizes), "costs": costs, "kept": sizes.cost})


def ranking(sizes: GcdSizes) -> data.StructLayout:
    """The best words after a round, and the next best. As an integer, a word is its sort key."""
    word = data.StructLayout(
        {
            "lane": range(sizes.config.lanes),
            "step": range(sizes.steps),  # by `place_of`, or its place among those kept before
            "is_new": 1,
            "cost": sizes.cost,
        }
    )
    skipping = {"last_step": range(sizes.steps)} if sizes.skips else {}
    words = data.ArrayLayout(word, KEPT + 1)
    return data.StructLayout({"turn": turn(sizes), "words": words, **skipping})


def guess_id(sizes: GcdSizes) -> data.StructLayout:
    """A guess, by its highest rank's place in its tile's row, and where that tile is filed."""
    return data.StructLayout({"lane": range(TILE), "tile": tile_place(sizes)})


def kept_words(sizes: GcdSizes) -> data.StructLayout:
    """A frame's best words so far, cheapest first."""
    return data.StructLayout(
        {
            "costs": data.ArrayLayout(sizes.cost, KEPT),
            "guesses": data.ArrayLayout(guess_id(sizes), KEPT),
        }
    )


def dropped_mass(sizes: GcdSizes) -> data.StructLayout:
    """The mass of the words that a round did not keep."""
    return data.StructLayout({"turn": turn(sizes), "mass": sizes.mass})


def _progress(sizes: GcdSizes) -> dict[str, object]:
    return {
        "queries": range(MAX_TILES * TILE + 1),
        "reached": sizes.prefix_cost,  # of the free ranks of the last tile's first guess
    }


def untested_guesses(sizes: GcdSizes) -> data.StructLayout:
    """The guesses beyond a round, the last of about 2^`doublings`."""
    doublings = range((MAX_TILES // ROUND).bit_length())
    return data.StructLayout(
        {"mass": sizes.mass, "is_empty": 1, "doublings": doublings, **_progress(sizes)}
    )


def unseen_mass(sizes: GcdSizes) -> data.StructLayout:
    """The codewords beyond a round: as the stopping rule weighs them, and as the odds do."""
    return data.StructLayout({"doubt": sizes.mass, "with_noise": sizes.mass, **_progress(sizes)})


def search_outcome(sizes: GcdSizes) -> data.StructLayout:
    """A finished search."""
    return data.StructLayout(
        {
            "slot": sizes.slot,
            "fault": Fault,
            "unit": range(sizes.config.engines),  # that has filed its tiles
            "kept": kept_words(sizes),
            "found": sizes.found,
            "rest": sizes.mass,  # the other words tested
            "unseen": sizes.mass,  # noise included
            "queries": _progress(sizes)["queries"],
            "at_limit": 1,
        }
    )
