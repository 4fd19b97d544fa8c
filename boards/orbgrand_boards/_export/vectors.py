"""The testbench's script: register accesses, frames, and the bit-accurate model's results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from orbgrand import Code, CoreConfig, Options, Status, make_code, transmit
from orbgrand._core.masks import frame_offsets
from orbgrand._core.types import Bits, Ints
from orbgrand._decoders.config import options_on
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import target_for
from orbgrand_hw._axi import (
    BY_NAME,
    constant_words,
    h_words,
    llr_bytes,
    message_user_layout,
    result_beat_layout,
    setting_words,
)

from .ip import Ip

_FRAMES = 12  # for each code
_QUERIES = 200  # few, so that Icarus is done soon
_EBN0_DB = (2.0, 4.0, 6.0)
_SEED = 1


class Kind(IntEnum):
    """What a row is."""

    WRITE = 1
    READ = 2
    SETTLE = 3
    SEND = 4
    RESULT = 5
    LLRS = 6
    MESSAGE = 7
    DRAIN = 8
    FINISH = 9


MEANINGS = {
    Kind.WRITE: "write a register",
    Kind.READ: "read one, and compare it",
    Kind.SETTLE: "the same for STATUS, once BUSY is low",
    Kind.SEND: "a beat for s_axis",
    Kind.RESULT: "a beat that m_axis owes",
    Kind.LLRS: "one that m_axis_llr owes",
    Kind.MESSAGE: "one that m_axis_message owes",
    Kind.DRAIN: "wait for every beat that is owed",
    Kind.FINISH: "the last row",
}


@dataclass(frozen=True)
class Row:
    """A step of the script. A register's offset is in `user`."""

    kind: Kind
    user: int = 0
    data: int = 0
    keep: int = 0
    last: int = 0


def script(ip: Ip) -> list[Row]:
    """Return the rows: the built-in code with no register write, or else two codes in turn."""
    config, extras, rng = ip.config, ip.extras, np.random.default_rng(_SEED)
    rows = [Row(Kind.READ, *word) for word in constant_words(config, extras).items()]
    setups = [(extras.code, extras.options)] if extras.code else _setups(config)
    frames = 0
    for code, options in setups:
        options = options_on(config, options)
        if extras.code is None:
            rows += _loading(config, code, options)
        # Frames that can overtake each other need tags of their own.
        for number, (llrs, mask) in enumerate(_frames(config, code, options, rng)):
            tag = (frames * 0x9E3779B9) % (1 << config.tag_bits)
            rows += [Row(Kind.DRAIN)] * (number > 0 and number % (1 << config.tag_bits) == 0)
            rows += _owed(ip, code, options, llrs, tag, mask)
            target = target_for(code, mask) if config.check_masks else 0
            rows += _beats(config, Kind.SEND, llrs, tag | target << config.tag_bits)
            frames += 1
        rows.append(Row(Kind.DRAIN))
    return [*rows, Row(Kind.READ, BY_NAME["frames"].offset, frames), Row(Kind.FINISH)]


def _setups(config: CoreConfig) -> list[tuple[Code, Options]]:
    """An even code that fills the build, and one whose frames end within a beat."""
    n = config.max_n
    checks = min(config.max_checks, n.bit_length())
    h = make_code(f"rlc:{n},{n - checks},seed={_SEED}").h
    even = Code.from_parity_check(np.vstack([np.ones(n, np.uint8), h[1:]]))
    uneven = make_code(f"rlc:{n - 3},{n - 3 - min(config.max_checks, n // 2)},seed={_SEED}")
    options = Options(decoder=config.decoder, max_queries=_QUERIES, threshold=0.1)
    return [
        (even, replace(options, list_size=config.max_list_size, bit_llrs=config.bit_llrs)),
        (uneven, replace(options, noise_prior=0.01)),
    ]


def _loading(config: CoreConfig, code: Code, options: Options) -> list[Row]:
    words = {BY_NAME[name].offset: w for name, w in setting_words(config, code, options).items()}
    words |= h_words(config, code)
    command, status = BY_NAME["command"], BY_NAME["status"]
    return [
        *(Row(Kind.WRITE, *word) for word in words.items()),
        Row(Kind.WRITE, command.offset, command.mask("apply")),
        Row(Kind.SETTLE, status.offset, status.mask("configured")),
    ]


def _frames(
    config: CoreConfig, code: Code, options: Options, rng: np.random.Generator
) -> Iterator[tuple[Ints, int]]:
    """Yield each frame's LLR codes, and the mask on its check bits."""
    n, checks = code.linear.n, code.linear.n - code.k
    # The bit LLRs of a frame of the wrong length are not specified.
    lengths = {} if options.bit_llrs else {4: n - 1, 8: n + 1}
    for number in range(_FRAMES):
        mask = int(rng.integers(1 << checks, dtype=np.uint64)) if config.check_masks else 0
        ebn0_db = _EBN0_DB[number % len(_EBN0_DB)]
        llrs = config.formats.quantise(
            transmit(code.linear, ebn0_db, 1, int(rng.integers(2**31)))[1]
        )
        # The model and the core would read a zero differently where the sender added a 1.
        sent = np.where(_added(code, mask), np.where(llrs[0], -llrs[0], -1), llrs[0])
        yield np.resize(sent, lengths.get(number, n)), mask


def _added(code: Code, mask: int) -> Bits:
    added: Bits = frame_offsets(code, mask or None, 1)[0, : code.linear.n]
    return added


def _owed(ip: Ip, code: Code, options: Options, llrs: Ints, tag: int, mask: int) -> list[Row]:
    """Return the beats that a frame must give, on every output."""
    config, n, rows = ip.config, code.linear.n, []
    if len(llrs) == n:
        signs = 1 - 2 * _added(code, mask).astype(np.int64)
        out = decode_fixed((signs * llrs)[None], code.linear, options, config.formats)
        names = ("status", "queries", "found", "odds_missing", "at_limit")
        shared = {name: int(getattr(out, name)[0]) for name in names}
        words = (out.words[0] ^ (signs < 0))[: max(shared["found"], 1)]
        odds = out.odds_wrong[0].tolist()
        if out.bit_llrs is not None:
            rows += _beats(config, Kind.LLRS, signs * out.bit_llrs[0], tag)
    else:
        odds = [config.formats.odds_max]
        status = Status.TOO_SHORT if len(llrs) < n else Status.TOO_LONG
        shared = {"status": int(status), "odds_missing": odds[0]}
        words = (np.append(llrs, 0)[None, :n] < 0).astype(np.uint8)

    layout = result_beat_layout(config)
    for place, word in enumerate(words):
        fields = shared | {"tag": tag, "odds_wrong": odds[place], "codeword": _number(word)}
        beat, keep = layout.const(fields).as_bits(), (1 << layout.size // 8) - 1
        rows.append(Row(Kind.RESULT, tag, beat, keep, place == len(words) - 1))
    if ip.extras.message_stream:
        beside = {"tag": tag, "odds_wrong": odds[0], "status": shared["status"]}
        body = _message(ip, code, options, words[0])
        user, keep = message_user_layout().const(beside).as_bits(), (1 << len(body)) - 1
        rows.append(Row(Kind.MESSAGE, user, int.from_bytes(body, "little"), keep, 1))
    return rows


def _message(ip: Ip, code: Code, options: Options, word: Bits) -> bytes:
    mode, mask = setting_words(ip.config, code, options)["mode"], BY_NAME["mode"].mask
    if ip.extras.code is not None:
        bits = code.message(np.pad(word, (0, code.n - len(word))))
    else:
        bits = word[-code.k :] if mode & mask("message_last") else word[: code.k]
    return np.packbits(bits, bitorder="little" if mode & mask("low_bit_first") else "big").tobytes()


def _beats(config: CoreConfig, kind: Kind, llrs: Ints, user: int) -> list[Row]:
    body = llrs.astype(f"<i{llr_bytes(config)}").tobytes()
    size = llr_bytes(config) * config.llrs_per_beat
    parts = [body[low : low + size] for low in range(0, len(body), size)]
    return [
        Row(kind, user, int.from_bytes(part, "little"), (1 << len(part)) - 1, at == len(parts) - 1)
        for at, part in enumerate(parts)
    ]


def _number(word: Bits) -> int:
    return int.from_bytes(np.packbits(word, bitorder="little").tobytes(), "little")
