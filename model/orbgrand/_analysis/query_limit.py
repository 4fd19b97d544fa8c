"""When the frames that ended at the query limit matter, and what to do about them."""

from .._core.limits import MAX_QUERIES
from .._core.options import Options
from .._decoders.limits import engine_for, limits_of

_TELLING_SHARE = 0.1
_LEAST_FAILURES = 0.1  # a predicted number can be too small to matter, whatever its share


def limit_matters(failures_at_limit: float, failures: float) -> bool:
    """Whether those frames hold a real share of the erasures and errors, counted or predicted."""
    return failures_at_limit >= max(_TELLING_SHARE * failures, _LEAST_FAILURES)


def limit_note(at_limit: int, frames: int, effect: str, options: Options, engine: str) -> str:
    """Say how many frames ended at the limit, to what `effect`, and how to search further."""
    most = limits_of(options.decoder, engine).queries
    remedies = []
    if options.max_queries < most:
        remedies.append(f"raise --max-queries, up to {most:,}")
    elif most < MAX_QUERIES:
        other = engine_for(options.decoder, most + 1)
        most = limits_of(options.decoder, other).queries
        remedies.append(f"use the {other} engine, whose --max-queries goes up to {most:,}")
    if options.decoder != "gcd":
        remedies.append("try --decoder gcd, which gives every frame a word and its probability")
    return (
        f"{at_limit:,} of {frames:,} frame{'s' * (frames != 1)} ended at the query limit of "
        f"{options.max_queries:,}, {effect}; {', or '.join(remedies) or 'no engine allows more'}"
    )
