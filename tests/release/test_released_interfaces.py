"""Programs and designs written against a release keep working. Only additions pass."""

import re
from functools import cache

import pytest
import release_surface as surface
from release_surface import REQUIRED
from releases import RELEASES, each

import orbgrand

every_release = pytest.mark.parametrize("release", RELEASES, ids=str)

# The releases parsed these flags' absence as None, and then used the default of `Options`.
NONE_STOOD_FOR = {"--list-size": "1", "--llr-gain": "1.0", "--iterations": "8"}


def kept(today, released):
    """Return today's entries for the released keys, to compare with the released ones."""
    return {key: today.get(key, "<gone>") for key in released}


def accepts_every_call(today, released):
    """Whether a list of parameters takes every call that the released one took, to the same end."""
    positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
    places = {name: place for place, (name, _, _) in enumerate(today)}
    return (
        all(places.get(p[0]) == place for place, p in enumerate(positional))
        and all(parameter in today for parameter in released)
        and all(default != REQUIRED for *_, default in (p for p in today if p not in released))
    )


@every_release
def test_public_names_and_signatures(release):
    released, today = release.stored("python.json"), surface.python_names()
    for name, was in released.items():
        if isinstance(was, list) and isinstance(today.get(name), list):
            assert accepts_every_call(today[name], was), f"{name}: {was} is now {today[name]}"
        else:
            assert today.get(name) == was, name


@pytest.mark.parametrize(
    ("today", "accepted"),
    [
        (lambda a, b=1, c=2, *, e=0, d=3: None, True),
        (lambda a, c=2, b=1, *, d=3: None, False),
        (lambda a, b=2, *, d=3: None, False),
        (lambda a, b=1, *, d=3, e: None, False),
        (lambda a, b=1: None, False),
    ],
)
def test_the_check_of_signatures_tells_an_addition_from_a_break(today, accepted):
    released = surface.parameters(lambda a, b=1, *, d=3: None)
    assert accepts_every_call(surface.parameters(today), released) == accepted


def test_a_public_name_can_be_patched(monkeypatch):
    monkeypatch.setattr(orbgrand, "decode", "patched")
    assert not hasattr(orbgrand, "no_such_name")
    assert orbgrand.decode == "patched"


def test_the_options_that_no_code_tunes_have_plain_types():
    options = orbgrand.Options(decoder="gcd", list_size=4, max_queries=64, llr_gain=1.0)
    assert {type(value).__module__ for value in vars(options).values()} == {"builtins"}


@every_release
def test_commands_and_flags(release):
    commands = surface.command_flags()
    for command, released in release.stored("flags.json").items():
        today = commands[command]
        for name, flag in today.items():
            if name not in released:
                assert not flag["required"], f"{command} {name}"
            elif released[name]["default"] == "None" and name in NONE_STOOD_FOR:
                released[name]["default"] = NONE_STOOD_FOR[name]
            elif set(flag["choices"] or ()) >= set(released[name]["choices"] or [None]):
                flag["choices"] = released[name]["choices"]
            if name in released and (released[name]["values"], flag["values"]) == (None, "?"):
                # It may now be left out.
                flag |= {"values": None, "required": released[name]["required"]}
        assert kept(today, released) == released, command


@pytest.mark.parametrize(("release", "build"), each(lambda r: r.stored("ports.json")), ids=str)
def test_the_ports_of_the_decoder(release, build):
    released, today = release.stored("ports.json")[build], surface.decoder_ports(build)
    # The settings and the results alone may gain fields, above the released ones.
    widths = {}
    for port in ("settings.payload", "o.payload"):
        flow, widths[port] = released.pop(port)
        assert today.pop(port)[0] == flow
    for name in today.keys() - released.keys():
        assert today[name][0] >= widths[name.rpartition(".")[0]]
    assert kept(today, released) == released

    payloads = release.stored("payloads.json")[build]
    assert kept(surface.decoder_payloads(build), payloads) == payloads


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """An export takes seconds, and the releases share the default one."""
    return cache(lambda flags: surface.exported(flags, tmp_path_factory.mktemp("export")))


def numbers(text):
    return [int(number, 16) for number in re.findall(r"0x\w+(?=u)", text)]


def comparable(defines, corrected):
    """Give each item of an initialiser a key, so that a new register is an addition."""
    defines = dict(defines)
    words = numbers(defines.pop("ORBGRAND_CONSTANT_WORDS", ""))
    words = dict(zip(words[::2], words[1::2], strict=True))
    settings = numbers(defines.pop("ORBGRAND_SETTING_OFFSETS", ""))
    if corrected:
        del defines["ORBGRAND_ARITHMETIC"]
        (features,) = numbers(defines["ORBGRAND_REG_FEATURES"])
        words[features] &= ~numbers(defines["ORBGRAND_FEATURES_ARITHMETIC_MASK"])[0]
    return (
        defines
        | {f"the constant at {offset:#x}": word for offset, word in words.items()}
        | {f"a setting at {offset:#x}": True for offset in settings}
    )


@pytest.mark.parametrize(("release", "name"), each(lambda r: r.exports), ids=str)
def test_the_ports_registers_beats_and_driver_of_an_export(release, name, export):
    released, today = release.stored(f"{name}.json"), export(release.exports[name])
    if "m_axis_llr_tuser" in released["ports"]:  # it has gained any target, above the tag
        released["ports"]["m_axis_llr_tuser"] = released["ports"]["s_axis_tuser"].replace(
            "input", "output"
        )
    for part in ("ports", "llr"):
        assert today[part] == released[part]
    spare = released["result"].index("uint16_t reserved")
    released["result"][spare : spare + 1] = "uint8_t at_limit", "uint8_t reserved"
    assert today["result"] == released["result"]
    corrected = release.promise(name).corrected
    now, was = (comparable(side["defines"], corrected) for side in (today, released))
    assert kept(now, was) == was
    assert {"orbgrand.core", *released.get("files", ())} <= set(today["files"])

    functions = released.get("functions", {})
    assert kept(today["functions"], functions) == functions
    for struct, members in released.get("structs", {}).items():
        assert today["structs"][struct] == members  # one more would fail -Wextra's initialisers
