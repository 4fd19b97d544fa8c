import numpy as np

from harness import Block, simulates
from instrument_stimuli import BINS, NARROW, TAGS, load, trial
from orbgrand import Status
from orbgrand_hw._instrument import counts_from
from orbgrand_hw._instrument.result_counter import ResultCounter

pytestmark = simulates(Block(ResultCounter, NARROW, TAGS))


async def test_each_run_counts_the_first_of_each_list_from_zero(bench):
    await load(bench, NARROW, trial("ebch:32,26"), "tops")
    await bench.sent.send({"tag": tag, "word": tag} for tag in range(TAGS))
    bench.counted.set(0b1011)
    rng, records = np.random.default_rng(1), bench.o.collect(stall=0.5)
    for frames, with_limit in ((300, 1), (0, 1), (40, 0), (9, 1)):
        tags, errors, others = rng.integers([[TAGS], [8], [3]], size=(3, frames))
        odds, queries = rng.integers([[-13_000], [1]], [[3000], [2**20 + 1]], (2, frames))
        status = np.where(errors == 7, Status.ABANDONED, Status.DECODED)
        fields = {"codeword": tags ^ errors, "odds_wrong": odds, "queries": queries}
        fields |= {"tag": tags, "status": status, "at_limit": errors % 2}
        results = [
            {name: int(values[frame]) for name, values in fields.items()} | {"last": left == 0}
            for frame in range(frames)
            for left in range(others[frame], -1, -1)
        ]
        await bench.until(bench.idle.get, quiet=1)
        bench.with_limit.set(with_limit)
        bench.running.set(1)
        await bench.i.send(results)
        await bench.cycles(30)
        bench.running.set(0)
        await bench.until(lambda: records and records[-1].last)

        counts, bins = counts_from(r.as_bits() for r in records), np.searchsorted(BINS.tops, odds)
        assert np.array_equal(counts.right, np.bincount(bins[errors == 0], minlength=256))
        assert np.array_equal(counts.wrong, np.bincount(bins[errors != 0], minlength=256))
        assert counts.bit_errors == np.bitwise_count(errors & 0b1011).sum()
        assert (counts.abandoned, counts.queries) == (sum(errors == 7), queries.sum())
        assert counts.cycles == len(results) + 30
        assert len(records) == np.count_nonzero([counts.right, counts.wrong]) + 4 + with_limit
        assert counts.at_limit == (sum(errors % 2) if with_limit else None)
        records.clear()
