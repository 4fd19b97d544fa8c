import cocotb

from harness import Block, simulates
from instrument_stimuli import NARROW, TAGS, through
from orbgrand_hw._instrument.word_checker import WordChecker

pytestmark = simulates(Block(WordChecker, NARROW, TAGS))


async def test_any_bit_makes_a_word_wrong_and_those_counted_add_up(bench):
    words = [bench.random.getrandbits(32) for _ in range(TAGS)]
    await bench.sent.send({"tag": tag, "word": word} for tag, word in enumerate(words))
    errors = [0, 2**32 - 1, *(1 << bit for bit in range(32)), *words]
    for counted in (2**32 - 1, 0x0F3C_55FF):
        bench.counted.set(counted)
        tags, released = bench.random.choices(range(TAGS), k=len(errors)), bench.released.collect()
        pairs = zip(tags, errors, strict=True)
        cocotb.start_soon(bench.decoded.send({"tag": t, "word": words[t] ^ e} for t, e in pairs))
        seen = await through(bench, [{}] * len(errors), "wrong", "bit_errors")
        assert seen == [[error != 0, (error & counted).bit_count()] for error in errors]
        assert released == tags
