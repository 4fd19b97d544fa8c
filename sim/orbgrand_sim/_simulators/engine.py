"""The `rtl` engine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from orbgrand import Code, CoreConfig, Decoding, Engine, Options
from orbgrand._core.types import Ints, Reals
from orbgrand._decoders.config import check_options, ranges_of, select_config
from orbgrand._engines import SharedCore

from .compiled_core import CompiledCore, cycles_of


class RtlEngine(Engine):
    """Decode on the compiled RTL, with input always offered and output always taken."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        self._rtl = _SharedRtl([code], [options], preset)

    @classmethod
    def _shared(
        cls,
        codes: Sequence[Code],
        options: Sequence[Options],
        preset: str | CoreConfig | None,
        port: str | None,
    ) -> SharedCore | None:
        one_core = preset is not None or len({each.decoder for each in options}) == 1
        return _SharedRtl(codes, options, preset) if one_core else None

    def _decode(self, llrs: Reals) -> Decoding:
        (decoding,), cycles = self._rtl.decode([llrs], np.zeros(len(llrs), np.int64))
        return replace(decoding, cycles=cycles)


class _SharedRtl:
    """Frames enter in the order given, as far as the core holds their codes at once.

    Codes that outnumber its places take turns, and the cycles leave out the loading between.
    """

    def __init__(
        self, codes: Sequence[Code], options: Sequence[Options], preset: str | CoreConfig | None
    ) -> None:
        self._codes, self.options = codes, options
        self._config = _config_for(codes, options, preset)
        for each in options:
            check_options(self._config, each)
        self._held: dict[int, int] = {}  # by its number in the core, a code's index

    @cached_property
    def _core(self) -> CompiledCore:
        """A build can take minutes, so it waits until there are frames."""
        return CompiledCore(self._config)

    def close(self) -> None:
        pass

    def decode(self, llrs: Sequence[Reals], code_index: Ints) -> tuple[list[Decoding], int]:
        formats, places = self._config.formats, self._config.codes
        decodings, cycles = [], 0
        for first in range(0, len(self._codes), places):
            turn = dict(enumerate(range(first, min(first + places, len(self._codes)))))
            for number, index in turn.items() - self._held.items():
                self._core.configure(self._codes[index], self.options[index], number)
                self._held[number] = index
            frames = {number: formats.quantise(llrs[index]) for number, index in turn.items()}
            numbers = code_index[code_index // places == first // places] % places
            traces = self._core.run_mixed(frames, numbers)
            decodings += [traces[n].output.decoding(self._codes[turn[n]], formats) for n in turn]
            cycles += cycles_of(traces.values())
        return decodings, cycles


def _config_for(
    codes: Sequence[Code], options: Sequence[Options], preset: str | CoreConfig | None
) -> CoreConfig:
    """Return the preset, or else the usual build that holds every code, with room for several."""
    decoder, bit_llrs = options[0].decoder, any(each.bit_llrs for each in options)
    builds = [select_config(code, preset, decoder, bit_llrs) for code in codes]
    config = max(builds, key=lambda build: (build.max_checks, build.max_n))
    if preset is not None or len(codes) == 1:
        return config
    max_n = max(build.max_n for build in builds)
    return replace(config, max_n=max_n, codes=ranges_of(decoder, max_n)["codes"].high)
