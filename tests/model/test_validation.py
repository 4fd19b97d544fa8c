"""What the Python interface refuses, and the edges that it accepts."""

import numpy as np
import pytest

from orbgrand import CoreConfig, Formats, InputError, Options, decode, make_code

CODE = make_code("hamming:7,4")


@pytest.mark.parametrize(
    ("kind", "settings", "says"),
    [
        (Options, {"list_size": 0}, "list size"),
        (Options, {"list_size": 1025}, "to 1,024"),
        (Options, {"list_size": 2.0}, "whole number"),
        (Options, {"list_size": True}, "whole number"),
        (Options, {"max_queries": 0}, "query limit"),
        (Options, {"max_queries": 2**24 + 1}, "to 16,777,216"),
        (Options, {"threshold": -0.1}, "probability"),
        (Options, {"threshold": 1.1}, "probability"),
        (Options, {"threshold": float("nan")}, "probability"),
        (Options, {"parity": "on"}, "'auto' or 'off'"),
        (CoreConfig, {"max_n": 96}, "power of two"),
        (CoreConfig, {"max_n": 512}, "max_n"),
        (CoreConfig, {"max_checks": 33}, "max_checks"),
        (CoreConfig, {"llrs_per_beat": 3}, "power of two"),
        (CoreConfig, {"engines": 0}, "engines"),
        (CoreConfig, {"max_list_size": 0}, "max_list_size"),
        (CoreConfig, {"decoder": "gcd", "lanes": 32}, "lanes of a gcd core .* 1 to 16"),
        (CoreConfig, {"decoder": "gcd", "lanes": 16, "cells": 3}, "power of two"),
        (Formats, {"llr_bits": 2}, "llr_bits"),
        (Formats, {"log_fraction_bits": 40}, "log_fraction_bits"),
        (Formats, {"llr_bits": 4, "llr_fraction_bits": 3}, "integer bits"),
    ],
)
def test_settings_out_of_range_are_refused(kind, settings, says):
    with pytest.raises(InputError, match=says):
        kind(**settings)


@pytest.mark.parametrize(
    ("llrs", "says"),
    [
        (np.ones((2, 8)), r"frames x 7 LLRs, not shape \(2, 8\)"),
        (np.ones((2, 2, 7)), "frames x 7"),
        ([[1] * 7, [1] * 6], "differ in length"),
        (np.ones(7, complex), "real numbers"),
        (np.ones(7, bool), "real numbers"),
        ([[1] * 7, [1, 1, np.nan, 1, 1, 1, 1]], "LLR 2 of frame 1 is NaN"),
    ],
)
def test_bad_llrs_are_refused(llrs, says):
    with pytest.raises(InputError, match=says):
        decode(llrs, CODE)


@pytest.mark.parametrize(
    ("spec", "options", "choice", "says"),
    [
        ("hamming:7,4", {}, {"engine": "gpu"}, "use one of float"),
        ("hamming:7,4", {}, {"port": "COM3"}, "for the board engine"),
        ("hamming:7,4", {}, {"engine": "fixed", "preset": "huge"}, "use one of small"),
        ("ebch:128,113", {}, {"engine": "fixed", "preset": "fast"}, "use preset large"),
        ("ebch:512,493", {}, {"engine": "fixed"}, "use the float engine"),
        ("hamming:7,4", {"max_queries": 2**24}, {"engine": "fixed"}, "above the fixed engine's"),
    ],
)
def test_what_an_engine_cannot_do_is_refused(spec, options, choice, says):
    code = make_code(spec)
    with pytest.raises(InputError, match=says):
        decode(np.ones(code.n), code, Options(**options), **choice)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_one_frame_no_frame_and_small_integers_are_accepted(engine):
    frame = [-128, 5, 7, 9, 4, 3, 6]  # the magnitude of -128 does not fit an int8
    expected = decode(np.array([frame], float), CODE, engine=engine)
    for llrs in (frame, np.array(frame, np.int8), np.array([frame], ">f4")):
        assert np.array_equal(decode(llrs, CODE, engine=engine).p_error, expected.p_error)
    empty = decode(np.empty((0, 7)), CODE, Options(list_size=2), engine=engine)
    assert (len(empty), empty.candidates.shape) == (0, (0, 2, 7))


def test_quantising_rounds_and_saturates_symmetrically():
    formats = Formats(llr_bits=6, llr_fraction_bits=1)
    steps = np.array([0.4, 0.6, -0.6, 30.6, 99, -99, np.inf, -np.inf])
    assert formats.quantise(steps * formats.llr_step).tolist() == [0, 1, -1, 31, 31, -31, 31, -31]
