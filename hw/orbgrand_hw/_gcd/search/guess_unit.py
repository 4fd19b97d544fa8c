"""One search unit: frames take turns in it, a round at a time, until each is settled."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ..._frame.payloads import slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.arbiters import broadcast
from .. import payloads
from ..sizes import GcdSizes
from .frontier_accumulator import FrontierAccumulator
from .guess_lanes import GuessLanes
from .rival_summer import RivalSummer
from .round_issuer import RoundIssuer
from .stopping_rule import StoppingRule
from .tile_fetcher import TileFetcher
from .tile_stepper import TileStepper
from .unseen_estimator import UnseenEstimator
from .word_ranker import WordRanker


class GuessUnit(wiring.Component):
    """`reference.search.guess_codewords`.

        i -> RoundIssuer -> TileStepper
                 ^               v
                 |          TileFetcher -> GuessLanes -> WordRanker -> RivalSummer --+
                 |               |                            v                      v
                 |               +-> FrontierAccumulator -> UnseenEstimator -> StoppingRule -> o
                 +-------------------------------- again ----------------------------+

    Nothing after the fetcher ever stalls. Latency: about 77 cycles a round, which other frames
    fill. Throughput: the lower of the stepper's and the fetcher's. Outcomes are at least
    `sizes.spacing` cycles apart.
    """

    i: stream.Interface
    free: stream.Interface
    tails: stream.Interface
    solved: stream.Interface
    spreads: stream.Interface
    settings: Any
    o: stream.Interface
    tiles: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(payloads.round_job(sizes))),
                "free": In(strobe(payloads.free_beat(sizes))),
                "tails": In(strobe(slot_write(sizes, payloads.row_tails(sizes)))),
                "solved": In(strobe(slot_write(sizes, payloads.solved_bits(sizes)))),
                "spreads": In(strobe(slot_write(sizes, payloads.spreads(sizes)))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(strobe(payloads.search_outcome(sizes))),
                "tiles": Out(strobe(payloads.filed_tile(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self._sizes
        m.submodules.round_issuer = issuer = RoundIssuer(sizes)
        m.submodules.tile_stepper = stepper = TileStepper(sizes)
        m.submodules.tile_fetcher = fetcher = TileFetcher(sizes)
        m.submodules.guess_lanes = lanes = GuessLanes(sizes)
        m.submodules.word_ranker = ranker = WordRanker(sizes)
        m.submodules.rival_summer = rivals = RivalSummer(sizes)
        m.submodules.frontier_accumulator = frontier = FrontierAccumulator(sizes)
        m.submodules.unseen_estimator = estimator = UnseenEstimator(sizes)
        m.submodules.stopping_rule = rule = StoppingRule(sizes)

        connect(m, flipped(self.i), issuer.i)
        connect(m, issuer.o, stepper.i)
        connect(m, stepper.o, fetcher.i)
        connect(m, fetcher.o, lanes.i)
        broadcast(m, lanes.o, ranker.i, rivals.i)
        connect(m, ranker.o, rivals.ranked)
        connect(m, rivals.o, rule.dropped)
        connect(m, fetcher.frontier, frontier.i)
        connect(m, frontier.o, estimator.i)
        connect(m, estimator.o, rule.unseen)
        connect(m, rule.again, issuer.again)
        connect(m, rule.o, flipped(self.o))

        broadcast(m, ranker.kept, lanes.kept, estimator.kept, rule.kept)
        connect(m, stepper.saved, issuer.saved)
        connect(m, stepper.tiles, flipped(self.tiles))
        connect(m, flipped(self.free), fetcher.free)
        connect(m, flipped(self.solved), lanes.solved)
        connect(m, flipped(self.tails), frontier.tails)
        connect(m, flipped(self.spreads), estimator.spreads)
        m.d.comb += lanes.slot.eq(fetcher.slot)
        for block in (stepper, fetcher, frontier, estimator, rule):
            m.d.comb += block.settings.eq(self.settings)
        return m
