"""Every optional setting has its place on the buses that carry it."""

import pytest

from orbgrand import PRESETS, Options, make_code
from orbgrand_boards._export.flat_config import customised
from orbgrand_boards._protocol import FEATURES, MORE_SETTINGS_BITS, more_settings
from orbgrand_hw import settings_for
from orbgrand_hw._axi.registers import BY_NAME
from orbgrand_hw._frame import optional_settings


@pytest.mark.parametrize("preset", PRESETS)
def test_the_widest_settings_fit_the_link(preset):
    config = customised(PRESETS[preset], {"max_n": 256, "log_fraction_bits": 12})
    assert more_settings(config).size <= MORE_SETTINGS_BITS
    assert len(FEATURES) <= 8


@pytest.mark.parametrize("preset", PRESETS)
def test_each_has_a_register_or_a_mode(preset):
    places = {*BY_NAME, *(field.name for field in BY_NAME["mode"].fields)}
    assert optional_settings(PRESETS[preset]).members.keys() <= places


@pytest.mark.parametrize(
    ("prior", "fields"),
    [(0, {}), (0.5, {"noise": 1}), (0.3, {"noise": 1, "noise_odds": -312})],  # from -312.9
)
def test_only_those_that_are_not_zero_are_given(prior, fields):
    config, code = PRESETS["fast"], make_code("hamming:7,4")
    settings = settings_for(config, code, Options(noise_prior=prior))
    assert settings == settings_for(config, code, Options()) | fields
