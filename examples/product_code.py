"""Decode the (1024, 676) product of two eBCH(32,26) codes, and erase the doubtful blocks.

Every row and every column of a 32 x 32 block is a codeword. The decoder passes bit LLRs between
rows and columns until all of them are codewords again.
"""

from typing import NamedTuple

import orbgrand

CODE = orbgrand.make_code("product:ebch:32,26")
THRESHOLD = 0.01


class Counts(NamedTuple):
    """Numbers of blocks."""

    wrong: int
    wrong_but_converged: int
    delivered: int  # with `p_error` at most `THRESHOLD`
    delivered_wrong: int


def measure(ebn0_db: float, iterations: int, blocks: int) -> Counts:
    """Send blocks through the core's arithmetic, and count what became of them."""
    sent, llrs = orbgrand.transmit(CODE, ebn0_db, blocks)
    options = orbgrand.Options(iterations=iterations, threshold=THRESHOLD)
    result = orbgrand.decode(llrs, CODE, options, engine="fixed")
    wrong = (result.message != CODE.message(sent)).any(axis=1)
    converged = result.status != orbgrand.Status.ABANDONED
    delivered = result.status == orbgrand.Status.DECODED
    return Counts(*(int(b.sum()) for b in (wrong, wrong & converged, delivered, wrong & delivered)))


def main(blocks: int = 2000) -> None:
    print(f"{blocks:,} blocks at Eb/N0 = 2.25 dB, with a threshold of {THRESHOLD}")
    print("iterations  wrong  wrong but converged  delivered  delivered wrong")
    for iterations in (2, 4, 8):
        print(
            "{:10}  {:5}  {:19}  {:9}  {:15}".format(iterations, *measure(2.25, iterations, blocks))
        )


if __name__ == "__main__":
    main()
