"""Weight distributions and minimum distances, against listing and published values."""

from itertools import product
from math import comb

import numpy as np
import pytest

from orbgrand import Code, make_code
from orbgrand._codes.distance import distance_bound, least_weight, weight_distribution


def minimum_distance(code):
    """Return the least weight of a non-zero codeword, or None if that is too costly."""
    if (counts := weight_distribution(code)) is not None:
        return least_weight(counts)
    bound, reached = distance_bound(code)
    return bound if reached else None


@pytest.mark.parametrize(
    ("n", "k"), [(2, 1), (9, 8), (14, 7), (16, 11), (20, 4), (31, 15), (70, 9)]
)
@pytest.mark.parametrize("seed", range(3))
def test_weights_equal_listing(n, k, seed):
    code = make_code(f"rlc:{n},{k},seed={seed}")
    weights = code.encode(list(product((0, 1), repeat=k))).sum(axis=1, dtype=int)
    assert weight_distribution(code) == np.bincount(weights, minlength=n + 1).tolist()
    assert minimum_distance(code) == weights[1:].min()
    if n <= 20:
        assert distance_bound(code) == (weights[1:].min(), True)


def test_a_long_hamming_code_is_counted_exactly():
    counts = weight_distribution(make_code("hamming:255,247"))
    assert counts[:4] == [1, 0, 0, comb(255, 2) // 3]
    assert sum(counts) == 2**247
    assert counts == counts[::-1]


@pytest.mark.parametrize(
    ("spec", "distance"),
    [("ebch:64,57", 4), ("ebch:64,51", 6), ("bch:63,45", 7), ("ebch:32,6", 16)],
)
def test_bch_distances(spec, distance):
    assert minimum_distance(make_code(spec)) == distance


def test_the_search_finds_a_light_word_where_listing_is_too_costly():
    h = make_code("rlc:100,50").h.copy()
    h[:, 0] = h[:, 7] ^ h[:, 30] ^ h[:, 55] ^ h[:, 99]
    code = Code.from_parity_check(h)
    assert weight_distribution(code) is None
    assert minimum_distance(code) == 5


def test_a_distance_out_of_reach_is_unknown_but_bounded():
    code = make_code("ebch:512,475")  # its designed distance is 10
    assert minimum_distance(code) is None
    assert distance_bound(code) == (6, False)
