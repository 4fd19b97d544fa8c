"""Masks that a sender XORs onto a frame's check bits, as an address or a block's type."""

import numpy as np
from numpy.typing import ArrayLike

from . import gf2
from .code import Code
from .errors import InputError
from .limits import WORD_CHECKS
from .product_code import ProductCode
from .types import Bits, MaskValues, Reals


def mask_rows(code: Code) -> Bits:
    """Return what each check bit, first to last, adds to a frame when it is turned."""
    if isinstance(code, ProductCode):
        raise InputError(f"{code.name}: a product code takes no check mask; drop it")
    if code._framing.mask_rows is not None:
        return code._framing.mask_rows
    if code.message_positions is None:
        raise InputError(f"{code.name} is not systematic, so it has no check bits to mask")
    checks = np.setdiff1d(np.arange(code.linear.n), code.message_positions)
    return np.equal(checks[:, None], np.arange(code.n)).view(np.uint8)


def checked_masks(check_mask: ArrayLike, code: Code, frames: int) -> MaskValues:
    """Return a mask for each frame, from one for all or one for each."""
    width = len(mask_rows(code))
    is_array = isinstance(check_mask, np.ndarray) and check_mask.dtype.kind in "iu"
    masks = np.asarray(check_mask, None if is_array else object)  # a list may hold 2^63 and above
    if masks.shape not in ((), (frames,)):
        raise InputError(
            f"give one check mask, or one for each of {frames:,} frames, not shape {masks.shape}"
        )
    if not (is_array or all(isinstance(mask, int | np.integer) for mask in masks.flat)):
        raise InputError("a check mask is a whole number, such as 0x198")
    for mask in (int(masks.min()), int(masks.max())) if masks.size else ():
        if not 0 <= mask < 1 << width:
            raise InputError(
                f"the check mask {mask:#x} does not fit the {width} check bits of {code.name}"
            )
    return np.broadcast_to(masks.astype(np.uint64 if width <= WORD_CHECKS else object), (frames,))


def frame_offsets(code: Code, check_mask: ArrayLike | None, frames: int) -> Bits:
    """Return frames x n: what the sender added to each word of the linear code."""
    if check_mask is None:
        return np.broadcast_to(code.offset, (frames, code.n))
    rows, masks = mask_rows(code), checked_masks(check_mask, code, frames)
    if masks.dtype == object:
        packed = b"".join(int(mask).to_bytes(-(-len(rows) // 8), "little") for mask in masks)
    else:
        packed = masks.astype("<u8").tobytes()
    by_frame = np.frombuffer(packed, np.uint8).reshape(frames, len(packed) // max(frames, 1))
    return gf2.multiply(gf2.unpack(by_frame, len(rows)), rows[::-1]) ^ code.offset


def linear_llrs(llrs: Reals, code: Code, offsets: Bits) -> Reals:
    """Return the LLRs of the word of `code.linear` that each frame carries."""
    return np.ascontiguousarray(np.where(offsets, -llrs, llrs)[:, : code.linear.n])
