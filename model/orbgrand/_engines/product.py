"""An engine for a product code, made from one for its component."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.code import Code
from .._core.declarations import is_given
from .._core.errors import InputError
from .._core.limits import CERTAIN_LLR
from .._core.options import GAIN_FRACTION_BITS, Options, gain_code, refinements
from .._core.product_code import ProductCode
from .._core.results import Decoding, frame_status
from .._core.types import Reals
from .._product.block_error import block_errors
from .._product.iteration import Damping, Iterated, iterate
from .engine import Engine

# What suits each decoder as a component.
_TUNED: dict[str, dict[str, Any]] = {
    "gcd": {"list_size": 4, "max_queries": 64, "llr_gain": 44 / 64},
    "orbgrand": {"list_size": 4, "llr_gain": 0.5},
}
# With GCD, a block of short lines that trusts its early passes settles on a wrong word too often.
_LONGEST_DAMPED = 32
_DAMPING = [Damping((55 + step) / 64, 3.25 + step / 4) for step in range(16)]


def options_for(code: Code, options: Options) -> Options:
    """Return `options`, with a product code's own defaults for those that were not given."""
    if not isinstance(code, ProductCode):
        return options
    if options.noise_prior:
        raise InputError(f"{code.name}: a product code has no noise prior; drop it")
    decoder = options.decoder
    if not is_given(decoder):
        decoder = "orbgrand" if refinements(replace(options, bit_llrs=False)) else "gcd"
    tuned = {
        name: value for name, value in _TUNED[decoder].items() if not is_given(vars(options)[name])
    }
    return replace(options, decoder=decoder, **tuned)


def component_options(options: Options) -> Options:
    """Return how a product code's rows and columns are decoded."""
    return replace(options, bit_llrs=True, extrinsic=True, threshold=None)


def _passes(side: int, options: Options) -> list[Damping]:
    is_damped = options.decoder == "gcd" and side <= _LONGEST_DAMPED
    steps = _DAMPING if is_damped else [Damping()]
    return [steps[min(number, len(steps) - 1)] for number in range(2 * options.iterations)]


class ProductEngine(Engine):
    """The host iterates, and every row and column goes through `inner`."""

    code: ProductCode

    def __init__(self, code: ProductCode, options: Options, inner: Engine) -> None:
        super().__init__(code, options, None, None)
        self._inner = inner

    def close(self) -> None:
        self._inner.close()

    def _decode(self, llrs: Reals) -> Decoding:
        code, options, side = self.code, self.options, self.code.component.n
        reports: list[tuple[float | None, int | None]] = []

        def decode_lines(lines: Reals) -> Decoding:
            decoding = self._inner._decode(lines)
            reports.append((decoding.llr_step, decoding.cycles))
            return decoding

        channel = llrs.reshape(-1, side, side)
        blocks = iterate(channel, code.component.h, decode_lines, _passes(side, options))
        step, cycles = reports[0]
        codeword = blocks.turned(blocks.words).reshape(llrs.shape)
        p_error = block_errors(channel, blocks, code.component)
        erased = p_error > (1.0 if options.threshold is None else options.threshold)
        return Decoding(
            codeword=codeword,
            message=code.message(codeword),
            p_error=p_error,
            status=frame_status(blocks.converged, erased),
            queries=blocks.queries,
            candidates=(codeword * blocks.converged[:, None])[:, None],
            p_candidate=1 - p_error[:, None],
            p_not_in_list=p_error,
            bit_llrs=self._bit_llrs(channel, blocks, step) if options.bit_llrs else None,
            llr_step=step,
            cycles=None if cycles is None else sum(each or 0 for _, each in reports),
            component_decodings=side * blocks.passes,
        )

    def _bit_llrs(self, channel: Reals, blocks: Iterated, step: float | None) -> Reals:
        """Return the LLRs after each block's last pass, without that pass's gain."""
        gain = self.options.llr_gain
        if step is not None:
            gain = gain_code(gain) / (1 << GAIN_FRACTION_BITS)
        prior = np.clip(blocks.prior, -CERTAIN_LLR, CERTAIN_LLR)
        llrs = blocks.turned(prior + blocks.extrinsic / gain)
        if self.options.extrinsic:
            llrs -= np.clip(channel, -CERTAIN_LLR, CERTAIN_LLR)
        return llrs.reshape(-1, self.code.n)
