"""A new option and a new preset each take one declaration, in a copy of the model."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbgrand
from orbgrand_cli import main
from orbgrand_hw._frame import SETTINGS

OPTION = f"""
    patience: int = Option(
        0,
        "the patience",
        Whole("T", 0, 3),
        "Wait 100% longer this many times.",
        phrase="patience {{}}",
        settings=(
            FieldWord(
                "patience",
                "how long to wait",
                place={len(SETTINGS)},
                offset=0x0FC,
                field="times",
                bits=2,
                feature="patience",
                value=lambda options, _: options.patience,
            ),
        ),
    ).field()

"""
PRESETS = '"trial": {"max_n": 32, "lanes": 4, "slots": 4}, "ninebytes": {"lanes": 4},'
# Each goes in before the first of these words in its file.
ADDITIONS = {
    "_core/options.py": ("    def __post_init__", OPTION),
    "_decoders/gcd/parameters.py": ('"gcd64": ', PRESETS),
}
SIMULATE = "simulate --code polar:32,20,crc=6 --decoder detect --ebn0 2 --errors 5 --workers 1"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Run Python on the edited copy."""
    folder = tmp_path_factory.mktemp("edited")
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(orbgrand.__file__).parent, folder / "orbgrand", ignore=ignored)
    for name, (before, text) in ADDITIONS.items():
        (package / name).write_text((package / name).read_text().replace(before, text + before, 1))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}

    def run(script, *arguments):
        command = [sys.executable, "-c", script, *map(str, arguments)]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    return run


@pytest.fixture(scope="module")
def command(python):
    script = "import sys, orbgrand_cli; sys.exit(orbgrand_cli.main())"
    return lambda line, *more: python(script, *line.split(), *more)


@pytest.mark.parametrize("name", ["decode", "simulate", "compare", "export"])
def test_the_option_has_a_flag(command, name):
    shown = " ".join(command(f"{name} --help").stdout.split())
    assert "--patience T Wait 100% longer this many times. The default is 0." in shown


def test_the_option_is_checked(command):
    refusal = command("compare --code hamming:7,4 --ebn0 3 --patience 4").stderr
    assert refusal == "orbgrand: the patience must be a whole number from 0 to 3, not 4\n"


def test_the_option_is_stored_and_an_older_campaign_resumes(command, tmp_path):
    assert main([*SIMULATE.split(), "--out", str(tmp_path)]) == 0
    assert "resuming" in command(SIMULATE, "--out", tmp_path).stderr
    assert json.loads((tmp_path / "results.json").read_text())["configuration"]["patience"] == 0


def test_the_option_reaches_a_core_by_its_port_its_register_and_the_link(python):
    done = python("""
from amaranth.back import rtlil
from orbgrand import PRESETS, Options, make_code
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._export import Ip
from orbgrand_boards._export.header import c_header
from orbgrand_boards._gateware.link import Link
from orbgrand_boards._protocol import more_settings
from orbgrand_hw import settings_for
from orbgrand_hw._axi import setting_words
from orbgrand_hw._axi.applier import Applier
from orbgrand_sim._campaign import Receiver

config, code, options = PRESETS["trial"], make_code("hamming:7,4"), Options(patience=3)
assert Receiver(code, options).label.endswith(", patience 3")
assert "patience" not in settings_for(config, code, Options())
assert settings_for(config, code, options)["patience"] == 3
assert setting_words(config, code, options)["patience"] == 3
header = " ".join(c_header(Ip(config)).split())
assert "REG_PATIENCE 0x0FCu" in header and "PATIENCE_TIMES_MASK 0x00000003u" in header
identity = find_board("ulx3s").identity(config, 0, 8)
assert identity.has("patience") and list(more_settings(config).members)[-1] == "patience"
for block in (Applier(config), Link(identity)):
    assert "settings__payload.patience" in rtlil.convert(block)
""")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["decode", "bench", "build", "export", "soak", "virtual-board"])
def test_the_preset_has_a_flag(command, name):
    assert "trial" in command(f"{name} --help").stdout


def test_the_preset_has_a_board_and_a_benchmark(python):
    done = python("""
from orbgrand import PRESETS, make_code
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._export import usual_clock
from orbgrand_sim._bench import BOARDS, WORKLOADS

assert find_board(BOARDS["trial"]).core("trial") == (PRESETS["trial"], usual_clock("trial"))
assert [PRESETS["trial"].holds(make_code(each.code)) for each in WORKLOADS["trial"]] == [True]
""")
    assert done.returncode == 0, done.stderr


def test_a_preset_whose_name_a_board_would_cut_is_not_built(command, tmp_path):
    done = command("build ulx3s --preset ninebytes --out", tmp_path / "build")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "give the preset a shorter name" in done.stderr
    assert not (tmp_path / "build").exists()
