"""What each decoder holds on each engine, and what to say past that."""

from collections.abc import Mapping
from typing import Any

from .._core.code import Code
from .._core.declarations import is_given
from .._core.errors import InputError
from .._core.options import OPTIONS, Options
from .cores import CORES
from .shared.parameters import Limits

_SOFTWARE = ("fixed", "float")  # by rising limits


def limits_of(decoder: str, engine: str) -> Limits:
    """Return a decoder's limits. Those of `rtl` and `board` are the largest core's."""
    core = CORES[decoder]
    if engine in _SOFTWARE:
        return core.float_limits if engine == "float" else core.fixed_limits
    checks = core.ranges(core.max_n.high)["max_checks"].high
    return Limits(core.max_n.high, checks, core.fixed_limits.queries)


def holds(decoder: str, engine: str, code: Code) -> bool:
    """Whether a decoder on an engine can take a linear code."""
    limits = limits_of(decoder, engine)
    return code.n <= limits.n and code.n - code.k <= limits.checks


def check_limits(code: Code, options: Options, engine: str, remedy: str | None = None) -> None:
    """Refuse a linear code or a query limit that the decoder cannot take on this engine."""
    if not holds(options.decoder, engine, code):
        remedy = remedy or remedy_for(code, options.decoder, engine)
        # With no decoder named, the limit that counts is the one that would have stood in.
        is_own = is_given(options.decoder) or holds("gcd", engine, code)
        raise InputError(f"{_misfit(code, options.decoder if is_own else 'gcd', engine)}; {remedy}")
    check_query_limit(options, engine, remedy)


def check_query_limit(options: Options, engine: str, remedy: str | None = None) -> None:
    """Refuse a query limit that the decoder cannot take on this engine."""
    if options.max_queries > (cap := limits_of(options.decoder, engine).queries):
        whose = "the fixed engine's" if engine == "fixed" else "the core's"
        remedy = remedy or f"use the {engine_for(options.decoder, options.max_queries)} engine"
        raise InputError(
            f"the query limit {options.max_queries:,} is above {whose} {cap:,}; "
            f"lower it or {remedy}"
        )


def engine_for(decoder: str, queries: int) -> str:
    """Return the software engine that is nearest the hardware and allows so many queries."""
    return next(each for each in _SOFTWARE if queries <= limits_of(decoder, each).queries)


def remedy_for(code: Code, decoder: str, engine: str) -> str:
    """Name the least change that decodes a code which is too large."""
    for other in (engine, *_SOFTWARE):
        if holds(decoder, other, code):
            return f"use the {other} engine"
        if holds("gcd", other, code):
            return "use the gcd decoder" + f" on the {other} engine" * (other != engine)
    return "use a shorter code"


def reason_for_gcd(code: Code, settings: Mapping[str, Any], engine: str) -> str | None:
    """Return a note if GCD should stand in for the default decoder, which cannot take the code.

    `settings` are the fields of `Options`. None of them may ask for the paper's decoder.
    """
    if is_given(settings["decoder"]) or any(OPTIONS[n].is_refined(v) for n, v in settings.items()):
        return None
    if holds("orbgrand", engine, code) or not holds("gcd", engine, code):
        return None
    return f"{_misfit(code, 'orbgrand', engine)}, so the gcd decoder is used"


def too_large(code: Code, what: str, n: int, checks: int) -> str:
    """Set a code's size beside the most that something holds."""
    return (
        f"{code.name} has n = {code.n} and n - k = {code.n - code.k}, but {what} holds "
        f"n <= {n} and n - k <= {checks}"
    )


def _misfit(code: Code, decoder: str, engine: str) -> str:
    what = f"{decoder} on the {engine} engine" if engine in _SOFTWARE else "the largest core"
    return too_large(code, what, *limits_of(decoder, engine)[:2])
