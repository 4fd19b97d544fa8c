"""Whether values make frames, and what to advise if not. No advice may shift a frame."""

import numpy as np

from .._core.errors import InputError
from .grid import Grid
from .lengths import Lengths
from .llr_format import LlrFormat
from .source import Source

STAMPED_ROWS = 64  # that are looked at for a timestamp
_RISES = 9  # LLRs rise so often in a row once in millions of files
_UNIX_TIME = 1e9  # from here on, one rise will do


class StreamError(InputError):
    """The file looks like one stream, where rows of several lengths were expected."""


def require_one_length(
    source: Source, lengths: Lengths, form: LlrFormat, *, is_stream: bool
) -> None:
    """Refuse a stream whose frames may have several lengths."""
    if lengths.only is None and (is_stream or form.layout == "flat"):
        cause = "a stream does not show where frames of several lengths end"
        raise StreamError(*source.error(f"{cause}; give a frame in each row, or one length").args)


def require_sign(source: Source, dtype: np.dtype, form: LlrFormat) -> None:
    """Refuse unsigned values that the flags do not explain."""
    if dtype.kind in "bu" and form.centre is None and form.hard_bits is None:
        raise source.error(
            f"{dtype} values have no sign; for soft bytes add --centre 128, with --negate "
            "if 255 is a sure 1, and for bits add --hard-bits P"
        )


def require_unstamped(source: Source, first_values: np.ndarray, lengths: Lengths) -> None:
    """Refuse rows that start with a timestamp or a count. If any length will do, none shows it."""
    if not (lengths.is_range and len(first_values) and np.isfinite(first_values).all()):
        return
    steps = np.diff(first_values.astype(float))
    if (steps >= 0).all() and np.count_nonzero(steps) >= (
        1 if first_values[0] > _UNIX_TIME else _RISES
    ):
        raise source.error(
            "the first value rises from row to row, as a timestamp does and no LLR; add --keep N, "
            "where N columns stand before each frame"
        )


def framed(
    source: Source,
    grid: Grid,
    lengths: Lengths,
    form: LlrFormat,
    notes: list[str],
    *,
    line: int | None = None,
    is_ragged: bool = False,
) -> tuple[Grid, int]:
    """Return the grid whose values, row after row, are the frames, and their length."""
    require_sign(source, grid.dtype, form)
    (height, width), n = grid.shape, lengths.only
    if form.layout == "columns" and height in lengths:
        return grid.transposed(), height
    if n is not None and (1 in grid.shape or form.layout == "flat"):
        at = line if height == 1 else None
        notes += check_leftover(source, height * width, n, form, line=at, is_ragged=is_ragged)
        return grid.transposed() if height == 1 else grid, n
    require_one_length(source, lengths, form, is_stream=1 in grid.shape and width not in lengths)
    if form.layout == "columns":
        cause = f"a column has {height:,} values, but a frame needs {lengths}"
        raise source.error(f"{cause}; check the code's length and --by-column")
    if width not in lengths:
        stamps = grid.block(slice(STAMPED_ROWS), slice(1)).ravel()
        is_stamped = height > 2 and width > lengths.longest and (stamps[1:] > stamps[:-1]).all()
        raise wrong_width(source, (height, width), lengths, line, is_stamped=bool(is_stamped))
    return grid, width


def wrong_width(
    source: Source,
    shape: tuple[int | None, int],
    lengths: Lengths,
    line: int | None,
    *,
    is_stamped: bool = False,
) -> InputError:
    """Return the refusal of rows that are all of one wrong length."""
    (height, width), n = shape, lengths.only
    remedy = "check the code's length"
    if n is not None and is_stamped:
        remedy += f", or add --keep {width - n} if the frame follows other columns"
    elif n is not None and height == n:
        remedy = "add --by-column if each column is a frame"
    elif n is not None and (n % width == 0 or width % n == 0):
        remedy += ", or add --flat if the rows are one stream"
    return source.error(f"a row has {width:,} values, but a frame needs {lengths}; {remedy}", line)


def check_leftover(
    source: Source,
    total: int,
    n: int,
    form: LlrFormat,
    *,
    line: int | None = None,
    is_ragged: bool = False,
) -> list[str]:
    """Refuse a stream that ends within a frame, or return the note that the frame is dropped."""
    frames, left = divmod(total, n)
    if not left:
        return []
    if form.drop_partial and frames:
        return [f"the last frame has {left} of its {n} values, and is dropped"]
    remedy = "check the code's length"
    if is_ragged:
        remedy += ", and drop --flat if each row is a frame"
    elif frames:
        remedy += ", or add --drop-partial if nothing but the end is missing"
    cause = f"{total:,} values make {frames:,} frames of {n} and leave {left}"
    raise source.error(f"{cause}; {remedy}", line)


def check_values(source: Source, values: np.ndarray, first: int, form: LlrFormat) -> None:
    """Refuse stored frames, from frame `first` on, that hold a NaN or a bit that is none."""
    are_bits = form.hard_bits is not None
    with np.errstate(invalid="ignore"):
        wrong = (values != 0) & (values != 1) if are_bits else np.isnan(values)
    if wrong.any():
        frame, position = np.argwhere(wrong)[0]
        place = f"{position} of frame {first + frame} is"
        if are_bits:
            cause = f"bit {place} {values[frame, position]:g}, counting from 0"
            raise source.error(f"{cause}; give only 0 and 1, or drop --hard-bits")
        raise source.error(f"LLR {place} NaN, counting from 0; use 0 for an unknown bit")
