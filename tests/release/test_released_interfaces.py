"""Programs and designs written against the release keep working. Only additions pass."""

import pytest
import release_surface as surface
from release_surface import REQUIRED, stored

from orbgrand_cli import main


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


def test_public_names_and_signatures():
    released, today = stored("python.json"), surface.python_names()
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


def test_commands_and_flags():
    commands = surface.command_flags()
    for command, released in stored("flags.json").items():
        today = commands[command]
        for name, flag in today.items():
            if name not in released:
                assert not flag["required"], f"{command} {name}"
            elif set(flag["choices"] or ()) >= set(released[name]["choices"] or [None]):
                flag["choices"] = released[name]["choices"]
        assert kept(today, released) == released, command


@pytest.mark.parametrize("preset", stored("ports.json"))
def test_the_ports_of_the_decoder(preset):
    released, today = stored("ports.json")[preset], surface.decoder_ports(preset)
    # The settings alone may gain fields, above the released ones.
    flow, width = released.pop("settings.payload")
    assert today.pop("settings.payload")[0] == flow
    for name in today.keys() - released.keys():
        assert name.startswith("settings.payload.")
        assert today[name][0] >= width
    assert kept(today, released) == released

    payloads = stored("payloads.json")[preset]
    assert kept(surface.decoder_payloads(preset), payloads) == payloads


def test_the_ports_registers_and_beats_of_the_default_export(tmp_path):
    assert main(["export", "--out", str(tmp_path)]) == 0
    released, today = stored("export.json"), surface.exported(tmp_path)
    today["defines"] = kept(today["defines"], released["defines"])
    assert today == released
    assert (tmp_path / "orbgrand.core").exists()
