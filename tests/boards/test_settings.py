"""Every setting has its place on the buses that carry it."""

import pytest

from orbgrand import PRESETS, Options, make_code
from orbgrand._core.options import OPTIONS
from orbgrand._decoders.flat_config import customised
from orbgrand_boards._protocol import FEATURES, MARK_LIMIT, more_settings
from orbgrand_hw import settings_for
from orbgrand_hw._axi.registers import BY_NAME, REGISTERS
from orbgrand_hw._frame import SETTINGS, basic_settings


@pytest.mark.parametrize("preset", PRESETS)
def test_the_widest_settings_fit_the_link(preset):
    config = customised(PRESETS[preset], {"max_n": 256, "log_fraction_bits": 12})
    assert more_settings(config).size <= MARK_LIMIT
    assert len(FEATURES) <= 8


def test_no_two_share_a_place_a_register_or_a_bit():
    assert [setting.place for setting in SETTINGS] == list(range(len(SETTINGS)))
    assert len({register.offset for register in REGISTERS}) == len(BY_NAME) == len(REGISTERS)
    modes = BY_NAME["mode"].fields
    assert len({mode.low for mode in modes}) == len(modes)
    names = [*BY_NAME, *(mode.name for mode in modes)]
    assert all(names.count(setting.name) == 1 for setting in SETTINGS)


def test_the_link_carries_every_option_that_a_core_has():
    config = PRESETS["gcd64llr"]
    carried = {*basic_settings(config).members, *more_settings(config).members}
    assert carried >= {setting.name for option in OPTIONS.values() for setting in option.settings}


@pytest.mark.parametrize(
    ("prior", "fields"),
    [(0, {}), (0.5, {"noise": 1}), (0.3, {"noise": 1, "noise_odds": -312})],  # from -312.9
)
def test_only_those_that_are_not_zero_are_given(prior, fields):
    config, code = PRESETS["fast"], make_code("hamming:7,4")
    settings = settings_for(config, code, Options(noise_prior=prior))
    assert settings == settings_for(config, code, Options()) | fields
