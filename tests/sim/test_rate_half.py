"""A slice of `benchmarks/rate_half.py`: GCD against maximum likelihood on codes of rate 1/2."""

import pytest

import rate_half
from orbgrand import Options


@pytest.mark.parametrize("code", [*rate_half.PLOTTED, "bch:63,16"])
def test_a_deep_search_is_near_maximum_likelihood(code):
    for rates in rate_half.measure(rate_half.Case(code, 2, 30)).values():
        assert rate_half.over_ml(rates) <= rate_half.MOST_OVER_ML


def test_a_short_one_is_not():
    short = Options(decoder="gcd", max_queries=4096)
    for rates in rate_half.measure(rate_half.Case("ebch:128,64", 2, 60), options=short).values():
        assert rate_half.over_ml(rates) > rate_half.MOST_OVER_ML
