"""A small GCD core, and all that passes between its blocks for some frames, from the model.

In a payload, None is a value that does not matter.
"""

from dataclasses import replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import mask, syndrome_of
from orbgrand import PRESETS, Code, Options, make_code, transmit
from orbgrand._core.code import packed_columns
from orbgrand._decoders.gcd.order import order_for
from orbgrand._decoders.gcd.parameters import KEPT, MAX_FLIPS, ROUND, STOP_BELOW_NEIGHBOURS, TILE
from orbgrand._decoders.gcd.reference.bit_accurate import Integers, tail_sums
from orbgrand._decoders.gcd.reference.search import guess_codewords, reduce_frame
from orbgrand._decoders.gcd.rule import rule_for
from orbgrand_hw import settings_for
from orbgrand_hw._frame.sizes import GROUP_BEATS
from orbgrand_hw._gcd.sizes import GcdSizes

N, WIDTH, LANES, SLOTS = 32, 8, 8, 8
CONFIG = replace(
    PRESETS["gcd64"], max_n=N, max_checks=6, llrs_per_beat=WIDTH, lanes=LANES, slots=SLOTS
)
SIZES, FORMATS = GcdSizes(CONFIG), CONFIG.formats
EVERY_SCENE = pytest.mark.parametrize("name", ["awkward", "hard_bits", "one_bit"])


def at_each_width(block):
    """Run a block of the reducer on wide beats, and on the narrow ones of trimmed frames."""
    sizes = {width: GcdSizes(replace(CONFIG, llrs_per_beat=width)) for width in (1, 2, WIDTH)}
    return simulates(**{f"width{width}": Block(block, each) for width, each in sizes.items()})


def width_of(bench):
    return bench.component._sizes.config.llrs_per_beat


@cache
def scene_of(name):
    """Return a frame for each slot, with their code and options."""
    if name == "awkward":
        h = np.random.default_rng(1).integers(0, 2, (6, 29), np.uint8)
        h[:, 1], h[:, 2:8], h[5] = 0, h[:, :1], np.arange(29) == 28
        code, options = Code.from_parity_check(h, name), {"list_size": 4, "max_queries": 41 * TILE}
        options |= {"threshold": 1e-12, "stop_margin": 3}
    elif name == "hard_bits":
        code = make_code("ebch:32,26")
        options = {"order": "flips", "list_size": 2, "max_queries": 10 * TILE, "noise_prior": 0.1}
    else:
        code, options = make_code("rlc:4,1,seed=1"), {"list_size": 3}
    llrs = FORMATS.quantise(transmit(code, 2, SLOTS, 1)[1])
    if name == "hard_bits":
        llrs = np.where(llrs < 0, -60, 60)
    llrs[0] = 0
    llrs[1] = np.where(llrs[1] < 0, -1, 1) * np.arange(1, code.n + 1)  # sorted as it comes
    llrs[2] = np.where(llrs[2] < 0, -1, 1) * FORMATS.llr_max
    return Scene(code, Options(decoder="gcd", **options), llrs)


class Scene:
    def __init__(self, code, options, llrs):
        self.code, self.options = code, options
        self.tiles = schedule(code, options, -(-options.max_queries // TILE))
        self.is_cut = len(self.tiles) * TILE >= options.max_queries
        self.frames = [Frame(self, slot, row) for slot, row in enumerate(llrs)]
        # A frame's next round needs the results of its last, so they are sent wave by wave.
        self.waves = [
            [frame.rounds[number] for frame in self.frames if number < len(frame.rounds)]
            for number in range(max(len(frame.rounds) for frame in self.frames))
        ]
        self.rounds = [each for wave in self.waves for each in wave]

    def filed(self, port):
        """Return all that the frames send to the ports of this name before their searches."""
        if port == "tiles":
            return [tile for each in self.rounds for tile in each.filed]
        if port == "free":
            return [beat for frame in self.frames for beat in frame.free_beats]
        return [{"slot": frame.slot, "value": getattr(frame, port)} for frame in self.frames]

    async def load(self, bench, *ports):
        """Hold the block's settings, if it has any, and fill its tables through `ports`."""
        if hasattr(bench, "settings"):
            bench.settings.set(settings_for(CONFIG, self.code, self.options))
        for port in ports:
            stream = getattr(bench, port)
            await send(stream[-1] if isinstance(stream, list) else stream, self.filed(port))
        await bench.cycles(8)


def schedule(code, options, count):
    order = order_for(code, options, rule_for(code, options), MAX_FLIPS)
    return list(islice(order.tiles(), count))


def entry_of(tile):
    prefix = [*reversed(tile.prefix), *[0] * (MAX_FLIPS - 1 - len(tile.prefix))]
    return {"prefix": prefix, "size": len(tile.prefix), "row": tile.row}


class _Watched(Integers):
    """The model's arithmetic, with a record of each round's masses."""

    def __init__(self, frame, rule):
        super().__init__(frame, SIZES.tables, rule)
        self.dropped, self.rests, self.untested, self.unseens = [], [], [], []

    def with_dropped(self, rest, costs):
        self.dropped.append(super().with_dropped(self.nothing, costs) if costs else self.nothing)
        self.rests.append(super().with_dropped(rest, costs))
        return self.rests[-1]

    def unseen(self, frontier, best, doublings):
        mass = self.guesses(frontier) if frontier else None
        self.untested.append({"mass": mass, "is_empty": not frontier, "doublings": doublings})
        self.unseens.append(super().unseen(frontier, best, doublings))
        return self.unseens[-1]


class Frame:
    def __init__(self, scene, slot, llrs):
        self.scene, self.slot = scene, slot
        self.reduced = reduce_frame(llrs, scene.code)
        self.rule = rule_for(scene.code, scene.options)
        self.arithmetic = _Watched(self.reduced, self.rule)
        self._reduce(scene.code, scene.options.noise_prior)
        self._search(scene.code, scene.options)

    def _reduce(self, code, prior):
        reduced, spread = self.reduced, self.arithmetic._spread
        tails = tail_sums(SIZES.tables, reduced.reliabilities)
        self.places = [
            {"position": position, "reliability": reliability, "column": mask(column), "tail": tail}
            for position, reliability, column, tail in zip(
                reduced.positions, reduced.reliabilities, reduced.checks.T, tails, strict=False
            )
        ] + [
            {"position": position, "reliability": FORMATS.llr_max, "column": 0, "tail": 0}
            for position in range(code.n, N)
        ]
        self.columns = [*packed_columns(code)[reduced.positions], *[0] * (N - code.n)]
        self.raw_syndrome = syndrome_of(code, reduced.hard)
        self.syndrome = mask(reduced.checks[:, -1])

        self.free = {rank + 1: self.places[place] for rank, place in enumerate(reduced.free)}
        self.free_beats = [
            {
                "words": [self.free.get(rank) for rank in range(low, low + WIDTH)],
                "groups": [low // WIDTH] * WIDTH,
                "used": mask(rank in self.free for rank in range(low, low + WIDTH)),
                "slot": self.slot,
            }
            for low in range(0, N, WIDTH)
        ]
        self.tails = [self.of_rank(max(rank, 1), "tail") for rank in range(0, N, TILE)]
        unused = [None] * (CONFIG.max_checks - len(reduced.solved))
        self.solved = {
            "positions": [*reduced.positions[reduced.solved], *unused],
            "reliabilities": [*reduced.reliabilities[reduced.solved], *unused],
            "syndrome": self.syndrome,
        }
        self.spreads = {
            "solved": spread(reduced.reliabilities[reduced.solved]),
            "noise": FORMATS.noise_code(prior) + spread(reduced.reliabilities)
            if prior
            else self.arithmetic.nothing,
        }

    def _search(self, code, options):
        order = order_for(code, options, self.rule, MAX_FLIPS)
        self.outcome = guess_codewords(self.reduced, options, order, self.arithmetic)
        self.rounds = []
        for number in range(len(self.arithmetic.rests)):
            self.rounds.append(Round(self, number))
        last = self.rounds[-1]
        assert [word.ranks for word in last.best] == [guess.ranks for guess in self.outcome.kept]
        self.listed = self.outcome.kept[: options.list_size]
        self.ended = {
            "slot": self.slot,
            "kept": last.kept["value"],
            "found": len(self.listed),
            "rest": self.outcome.rest,
            "unseen": last.unseen["with_noise"],
            "queries": self.outcome.queries,
            "at_limit": self.outcome.at_limit,
        }

    def beats(self, width):
        """Return its `reduced_beat`s, padded as the front end does."""
        n, group = self.scene.code.n, GROUP_BEATS * width
        length = min(-(-n // group) * group, N)
        return [
            {
                "words": self.places[low : low + width],
                "present": mask(place < n for place in range(low, low + width)),
                "solved": mask(place in self.reduced.solved for place in range(low, low + width)),
                "syndrome": self.syndrome if low + width == length else None,
                "last": low + width == length,
                "slot": self.slot,
            }
            for low in range(0, length, width)
        ]

    def of_rank(self, rank, field):
        """Return a field of a free position. Rank 0 has zeros, and those beyond k anything."""
        return self.free[rank][field] if rank in self.free else None if rank else 0


class Word(NamedTuple):
    cost: int
    tile: int
    lane: int
    ranks: tuple
    bank: int


class Round:
    """One turn of a frame, as each block of a search unit sees it."""

    def __init__(self, frame, number):
        self.frame, self.number, all_tiles = frame, number, frame.scene.tiles
        self._before = frame.rounds[-1].best if number else []
        self.bank = min(set(range(KEPT + 1)) - {word.bank for word in self._before})
        self.job = {"slot": frame.slot, "round": number, "bank": self.bank}
        is_final = (number + 1) * ROUND >= len(all_tiles)
        self.turn = self.job | {"is_first": number == 0, "is_final": is_final}
        self.turn["is_cut"] = is_final and frame.scene.is_cut
        self._add_tiles(all_tiles[number * ROUND : (number + 1) * ROUND])
        self._words = []
        self.guesses, self.frontier, self.costs = [], [], []
        for place in range(SIZES.steps):
            self._add_step(place)
        self.costs[-1]["step"]["ends"] = 1

        ranked = sorted(self._before + self._words)[: KEPT + 1]
        self.best = ranked[:KEPT]
        absent = [{"cost": SIZES.no_word}] * (KEPT + 1 - len(ranked))
        self.ranking = {"turn": self.turn, "words": [*map(self._key, ranked), *absent]}
        self.ranking["last_step"] = len(self.costs) - 1
        guesses = [
            {"tile": {"number": word.tile % ROUND, "bank": word.bank}, "lane": word.lane}
            for word in self.best
        ]
        costs = [word["cost"] for word in self.ranking["words"][:KEPT]]
        guesses += [None] * (KEPT - len(guesses))
        self.kept = {"slot": frame.slot, "value": {"costs": costs, "guesses": guesses}}

        self.dropped = {"turn": self.turn, "mass": frame.arithmetic.dropped[number]}
        tested, arithmetic = all_tiles[: (number + 1) * ROUND], frame.arithmetic
        progress = {
            "queries": sum(len(tile.tops(len(frame.free))) for tile in tested),
            "reached": frame.reduced.cost((*tested[-1].prefix, tested[-1].first)),
        }
        self.untested = arithmetic.untested[number] | progress
        at_random, neighbours = arithmetic.unseens[number]
        caution = STOP_BELOW_NEIGHBOURS * (frame.scene.options.order != "flips")
        doubt = max(at_random, neighbours + caution * arithmetic.halving)
        self.unseen = progress | {
            "doubt": doubt + arithmetic.margin,
            "with_noise": arithmetic._add(max(at_random, neighbours), frame.spreads["noise"]),
        }

    def _add_tiles(self, tiles):
        self.stepped = [{"turn": self.turn, "number": at, "exists": 0} for at in range(ROUND)]
        self.filed = []
        for at, tile in enumerate(tiles):
            before = tiles[at - 1].prefix if at else ()
            same_stem = bool(before and tile.prefix) and before[:-1] == tile.prefix[:-1]
            self.stepped[at] |= {"exists": 1, "entry": entry_of(tile), "same_stem": same_stem}
            place = {"number": at, "bank": self.bank}
            self.filed.append({"slot": self.frame.slot, "place": place, "entry": entry_of(tile)})

    def _key(self, word):
        if word in self._before:
            return {"cost": word.cost, "is_new": 0, "step": self._before.index(word)}
        step, lane = divmod(word.tile % ROUND * TILE + word.lane, LANES)
        return {"cost": word.cost, "is_new": 1, "step": step, "lane": lane}

    def _add_step(self, place):
        frame, reduced, number = self.frame, self.frame.reduced, len(self.costs)
        index, low = divmod(self.number * ROUND * TILE + place * LANES, TILE)
        tile = frame.scene.tiles[index] if index < len(frame.scene.tiles) else None
        if tile:
            tops = range(tile.row * TILE + low, tile.row * TILE + low + LANES)
            used = [top in tile.tops(len(frame.free)) for top in tops]
        if not (any(used) if tile else low == 0):
            return

        step = {"turn": self.turn, "number": number, "place": place, "ends": 0}
        costs = [SIZES.no_word] * LANES
        kept = self._before[number].cost if number < len(self._before) else SIZES.no_word
        guesses, frontier = {"step": step, "used": 0}, {"step": step, "guesses": 0, "has_tile": 0}
        self.guesses.append(guesses)
        self.frontier.append(frontier)
        self.costs.append({"step": step, "costs": costs, "kept": kept})
        if not tile:
            return

        for lane in np.flatnonzero(used):
            ranks = (*tile.prefix, tops[lane]) if tops[lane] else ()
            costs[lane] = reduced.reliabilities[reduced.flips(ranks)].sum()
            self._words.append(Word(costs[lane], index, low + lane, ranks, self.bank))
        guesses |= {
            "residue": np.bitwise_xor.reduce(
                [frame.of_rank(r, "column") for r in (0, *tile.prefix)]
            ),
            "cost": reduced.cost(tile.prefix),
            "columns": [frame.of_rank(top, "column") for top in tops],
            "reliabilities": [frame.of_rank(top, "reliability") for top in tops],
            "used": mask(used),
        }
        frontier["guesses"] = sum(used)
        if tile.first in tops:
            frontier |= {
                "has_tile": 1,
                "opens": tile.opens,
                "has_prefix": bool(tile.prefix),
                "row": tile.row,
                "first": tile.first,
                "first_reliability": frame.of_rank(tile.first, "reliability"),
                "first_tail": frame.of_rank(tile.first, "tail"),
                "last_tail": frame.of_rank(tile.last, "tail"),
                "cost": reduced.cost(tile.prefix),
                "stem_cost": reduced.cost(tile.prefix[:-1]),
            }


def steps_of(rounds, kind):
    return [step for each in rounds for step in getattr(each, kind)]


def _plain(payload):
    if isinstance(payload, list):
        payload = dict(enumerate(payload))
    if isinstance(payload, dict):
        return {key: _plain(value) for key, value in payload.items() if value is not None}
    return int(payload)


async def send(stream, payloads, idle=0.0):
    await stream.send([_plain(payload) for payload in payloads], idle)


async def send_frames(bench, frames):
    """Send each frame's beats without gaps. Some frames follow at once, and some after junk."""
    gap = bench.component._sizes.gap
    for beats in frames:
        await send(bench.i, beats)
        if pause := gap + bench.random.choice([0, 0, 1, 3]):
            bench.i.payload.set(bench.random.getrandbits(len(bench.i.payload.handle)))
            await bench.cycles(pause)


async def send_waves(bench, scene, kind, outputs):
    """Send every round's steps, every other wave with gaps, and wait for an output for each."""
    for number, wave in enumerate(scene.waves):
        wanted = len(outputs) + len(wave)
        await send(bench.i, steps_of(wave, kind), idle=0.3 * (number % 2))
        await bench.until(lambda wanted=wanted: len(outputs) >= wanted)


def assert_like(got, expected, where="got"):
    """Hold a payload, or a list of them, to every value in `expected` that matters."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_like(got[name], value, f"{where}.{name}")
    elif isinstance(expected, list):
        items = list(got)
        assert len(items) == len(expected), f"{where} has {len(items)} items, not {len(expected)}"
        for place, value in enumerate(expected):
            assert_like(items[place], value, f"{where}[{place}]")
    elif expected is not None:
        assert got == int(expected), f"{where} is {got}, not {expected}"


def assert_free(beats, scene):
    """Hold `free_beat`s to the scene: each rank of each frame comes once, in whichever beat."""
    words = [
        ((beat.slot, beat.groups[lane] * len(beat.words) + lane), beat.words[lane])
        for beat in beats
        for lane in range(len(beat.words))
        if beat.used >> lane & 1
    ]
    expected = {(f.slot, rank): word for f in scene.frames for rank, word in f.free.items()}
    assert sorted(key for key, _ in words) == sorted(expected), "the ranks differ"
    assert_like(dict(words), expected)
