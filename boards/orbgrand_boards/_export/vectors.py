"""The testbench's script: register accesses, frames, and the bit-accurate model's results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from orbgrand import Code, CoreConfig, Options, Status, make_code, transmit
from orbgrand._core.masks import frame_offsets, mask_rows
from orbgrand._core.types import Bits, Ints
from orbgrand._decoders.config import options_on
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import target_for
from orbgrand_hw._axi import (
    BY_NAME,
    buffer_word_bytes,
    constant_words,
    header_layout,
    llr_bytes,
    loading_words,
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
    dest: int = 0


class _Frame(NamedTuple):
    """A frame as it is sent. It has no `setup` if its number was never loaded."""

    number: int
    setup: tuple[Code, Options] | None
    llrs: Ints
    mask: int = 0


def script(ip: Ip) -> list[Row]:
    """Return the rows: the built-in codes with no register write, or else two of the script's."""
    config, extras, rng = ip.config, ip.extras, np.random.default_rng(_SEED)
    rows = [Row(Kind.READ, *word) for word in constant_words(config, extras).items()]
    sent, tags = 0, 1 << config.tag_bits
    for in_force in _turns(ip):
        for number, setup in in_force.items():
            rows += [] if extras.codes else _loading(config, *setup, number)
        by_code = [_frames(config, number, *setup, rng) for number, setup in in_force.items()]
        frames = [frame for each in zip(*by_code, strict=True) for frame in each]
        if spare := set(range(config.codes + extras.dma)) - set(in_force):
            frames.insert(1, _Frame(min(spare), None, frames[0].llrs))
        # Frames that can overtake each other need tags of their own.
        for first in range(0, len(frames), tags):
            batch = frames[first : first + tags]
            tagged = {(sent + at) * 0x9E3779B9 % tags: frame for at, frame in enumerate(batch)}
            rows += [*(_as_buffer if extras.dma else _as_packets)(ip, tagged), Row(Kind.DRAIN)]
            sent += len(batch)
    return [*rows, Row(Kind.READ, BY_NAME["frames"].offset, sent), Row(Kind.FINISH)]


def _turns(ip: Ip) -> list[dict[int, tuple[Code, Options]]]:
    """Return the sets of codes that are in force together, by number."""
    config, extras = ip.config, ip.extras
    if extras.codes:
        options = options_on(config, extras.options)
        return [{number: (code, options) for number, code in enumerate(extras.codes)}]
    first, second = _setups(config)
    return [{0: first, config.codes - 1: second}] if config.codes > 1 else [{0: first}, {0: second}]


def _as_packets(ip: Ip, frames: dict[int, _Frame]) -> Iterator[Row]:
    for tag, frame in frames.items():
        yield from _owed(ip, frame, tag)
        yield from _llr_beats(ip.config, Kind.SEND, frame, frame.llrs, tag)


def _as_buffer(ip: Ip, frames: dict[int, _Frame]) -> Iterator[Row]:
    config, size, body = ip.config, buffer_word_bytes(ip.config), b""
    for tag, frame in frames.items():
        yield from _owed(ip, frame, tag)
        fields = {"tag": tag, "length": len(frame.llrs), "code": frame.number}
        fields |= {"target": _target(config, frame)} if config.check_masks else {}
        header = header_layout(config).const(fields)
        body += header.as_bits().to_bytes(header.shape().size // 8, "little")
        body += _bytes(config, frame.llrs)
        body += bytes(-len(body) % size)
    yield from _beats(Row(Kind.SEND), body, size)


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


def _loading(config: CoreConfig, code: Code, options: Options, number: int) -> list[Row]:
    words, status = loading_words(config, code, options, number), BY_NAME["status"]
    return [
        *(Row(Kind.WRITE, *word) for word in words.items()),
        Row(Kind.SETTLE, status.offset, status.mask("configured")),
    ]


def _frames(
    config: CoreConfig, number: int, code: Code, options: Options, rng: np.random.Generator
) -> Iterator[_Frame]:
    n, checks = code.linear.n, len(mask_rows(code)) if config.check_masks else 0
    # The bit LLRs of a frame of the wrong length are not specified.
    lengths = {} if options.bit_llrs else {4: n - 1, 8: n + 1}
    for place in range(_FRAMES):
        mask = int(rng.integers(1 << checks, dtype=np.uint64)) if config.check_masks else 0
        ebn0_db = _EBN0_DB[place % len(_EBN0_DB)]
        llrs = config.formats.quantise(
            transmit(code.linear, ebn0_db, 1, int(rng.integers(2**31)))[1]
        )
        # The model and the core would read a zero differently where the sender added a 1.
        sent = np.where(_added(code, mask), np.where(llrs[0], -llrs[0], -1), llrs[0])
        yield _Frame(number, (code, options), np.resize(sent, lengths.get(place, n)), mask)


def _added(code: Code, mask: int) -> Bits:
    added: Bits = frame_offsets(code, mask or None, 1)[0, : code.linear.n]
    return added


def _owed(ip: Ip, frame: _Frame, tag: int) -> list[Row]:
    """Return the beats that a frame must give, on every output."""
    config, llrs, dest, rows = ip.config, frame.llrs, frame.number % ip.config.codes, []
    n = frame.setup[0].linear.n if frame.setup else 0
    if frame.setup and len(llrs) == n:
        code, options = frame.setup
        signs = 1 - 2 * _added(code, frame.mask).astype(np.int64)
        out = decode_fixed((signs * llrs)[None], code.linear, options, config.formats)
        names = ("status", "queries", "found", "odds_missing", "at_limit")
        shared = {name: int(getattr(out, name)[0]) for name in names}
        words = (out.words[0] ^ (signs < 0))[: max(shared["found"], 1)]
        odds = out.odds_wrong[0].tolist()
        if out.bit_llrs is not None:
            rows += _llr_beats(config, Kind.LLRS, frame, signs * out.bit_llrs[0], tag)
    else:
        odds = [config.formats.odds_max]
        status = Status.TOO_SHORT if len(llrs) < n else Status.TOO_LONG
        status = status if frame.setup else Status.UNKNOWN_CODE
        shared = {"status": int(status), "odds_missing": odds[0]}
        words = (np.append(llrs, 0)[None, :n] < 0).astype(np.uint8)

    layout = result_beat_layout(config)
    shared |= {"code": dest} if dest else {}
    for place, word in enumerate(words):
        fields = shared | {"tag": tag, "odds_wrong": odds[place], "codeword": _number(word)}
        beat, keep = layout.const(fields).as_bits(), (1 << layout.size // 8) - 1
        rows.append(Row(Kind.RESULT, tag, beat, keep, place == len(words) - 1, dest))
    if ip.extras.message_stream:
        beside = {"tag": tag, "odds_wrong": odds[0], "status": shared["status"]}
        body = _message(ip, *frame.setup, words[0]) if frame.setup else b""
        user, keep = message_user_layout().const(beside).as_bits(), (1 << len(body)) - 1
        rows.append(Row(Kind.MESSAGE, user, int.from_bytes(body, "little"), keep, 1, dest))
    return rows


def _message(ip: Ip, code: Code, options: Options, word: Bits) -> bytes:
    mode, mask = setting_words(ip.config, code, options)["mode"], BY_NAME["mode"].mask
    if ip.extras.code is not None:
        bits = code.message(np.pad(word, (0, code.n - len(word))))
    else:
        bits = word[-code.k :] if mode & mask("message_last") else word[: code.k]
    return np.packbits(bits, bitorder="little" if mode & mask("low_bit_first") else "big").tobytes()


def _target(config: CoreConfig, frame: _Frame) -> int:
    return target_for(frame.setup[0], frame.mask) if frame.setup and frame.mask else 0


def _bytes(config: CoreConfig, llrs: Ints) -> bytes:
    return llrs.astype(f"<i{llr_bytes(config)}").tobytes()


def _llr_beats(config: CoreConfig, kind: Kind, frame: _Frame, llrs: Ints, tag: int) -> list[Row]:
    like = Row(kind, tag | _target(config, frame) << config.tag_bits, dest=frame.number)
    return _beats(like, _bytes(config, llrs), llr_bytes(config) * config.llrs_per_beat)


def _beats(like: Row, body: bytes, size: int) -> list[Row]:
    parts = [body[low : low + size] for low in range(0, len(body), size)]
    rows = [replace(like, data=int.from_bytes(p, "little"), keep=(1 << len(p)) - 1) for p in parts]
    return [*rows[:-1], replace(rows[-1], last=1)]


def _number(word: Bits) -> int:
    return int.from_bytes(np.packbits(word, bitorder="little").tobytes(), "little")
