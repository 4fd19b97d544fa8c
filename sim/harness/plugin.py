"""Makes each `async` case of a bench a pytest item, and adds `--waves`.

A simulator takes seconds to start. So the first item of a file to need a design runs all the
selected cases of that file on it, and the other items report what became of theirs.
"""

import inspect
import re
import tempfile
from pathlib import Path

import cloudpickle
import pytest
from amaranth.sim import Simulator

from orbgrand import ToolError

from .cocotb_runner import build
from .designs import Design

CASE_BEGINS = "-- a case begins --"
_WAVES = Path("build/waves")
# The frames of a traceback that are the same for every case.
_PLUMBING = re.compile(r'  File ".*/(cocotb/\w+|in_simulator)\.py".*\n(    .*\n)*')
_BUILDS, _OUTCOMES = pytest.StashKey(), pytest.StashKey()


def pytest_addoption(parser):
    parser.addoption(
        "--waves", action="store_true", help=f"Write a VCD file of each bench's case to {_WAVES}."
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "simulates(designs): see harness.simulates")
    config.addinivalue_line("markers", "cycles(count): this case may last longer than the others")
    config.stash[_BUILDS], config.stash[_OUTCOMES] = {}, {}


def pytest_generate_tests(metafunc):
    if not inspect.iscoroutinefunction(metafunc.function):
        return
    if marker := metafunc.definition.get_closest_marker("simulates"):
        designs = [
            pytest.param(
                design, id=name or pytest.HIDDEN_PARAM, marks=[pytest.mark.slow] * design.slow
            )
            for name, design in marker.args[0].items()
        ]
        metafunc.parametrize(next(iter(inspect.signature(metafunc.function).parameters)), designs)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    item, outcomes = pyfuncitem, pyfuncitem.config.stash[_OUTCOMES]
    if (design := _design(item)) is None:
        return None
    if item not in outcomes:
        simulation, waves = _built(item.config, design), _waves_path(item)
        together = [
            other
            for other in item.session.items
            if other.parent is item.parent and _design(other) is design and other not in outcomes
        ]
        outcomes.update(_run(simulation, [item] if waves else together, waves))
    failure, printed = outcomes[item]
    print(printed, end="")
    if failure:
        pytest.fail(_PLUMBING.sub("", failure), pytrace=False)
    return True


def pytest_terminal_summary(terminalreporter):
    paths = [
        value
        for outcome in ("passed", "failed")
        for report in terminalreporter.getreports(outcome)
        for name, value in report.user_properties
        if name == "waves"
    ]
    if terminalreporter.config.getoption("waves"):
        terminalreporter.section("waveforms")
        for line in paths or ["None of the selected tests writes one."]:
            terminalreporter.line(line)


@pytest.fixture
def simulate(request):
    """Run a test bench in Amaranth's own simulator, which needs no build, and obey `--waves`."""

    def run(design, bench):
        simulator = Simulator(design)
        simulator.add_clock(1e-8)
        simulator.add_testbench(bench)
        if waves := _waves_path(request.node):
            with simulator.write_vcd(str(waves)):
                simulator.run()
        else:
            simulator.run()

    return run


def _design(item):
    values = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return next((value for value in values if isinstance(value, Design)), None)


def _waves_path(item):
    """Return where the item's waveform goes, if one is wanted, and note it for the summary."""
    if not item.config.getoption("waves"):
        return None
    name = re.sub(r"[^\w.]+", "-", item.name.removeprefix("test_")).strip("-")
    path = item.config.rootpath / _WAVES / item.path.stem.removeprefix("test_") / f"{name}.vcd"
    path.parent.mkdir(parents=True, exist_ok=True)
    here = item.config.invocation_params.dir
    item.user_properties.append(
        ("waves", str(path.relative_to(here) if path.is_relative_to(here) else path))
    )
    return path


def _built(config, design):
    """Elaborate and build a design once, even if that fails."""
    builds = config.stash[_BUILDS]
    if design not in builds:
        how = {"simulator": design.simulator, "defines": design.defines}
        try:
            builds[design] = build(design.sources(), design.top, waves=config.option.waves, **how)
        except Exception as error:
            builds[design] = error
    if isinstance(builds[design], Exception):
        raise builds[design]
    return builds[design]


def _run(simulation, items, waves):
    """Return, for each item, why it failed or else None, and what it printed."""
    cases = []
    for item in items:
        longer = item.get_closest_marker("cycles")
        cycles = max(_design(item).cycles, longer.args[0] if longer else 0)
        cases.append((item.obj, item.callspec.params, cycles))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "cases.pickle").write_bytes(cloudpickle.dumps(cases))
        try:
            failures = simulation.run("harness.in_simulator", folder, waves)
        except ToolError as error:
            # An `Assert` in the RTL ends the simulator. The log says in which case.
            printed = _printed(folder)
            stopped = max(len(printed) - 1, 0)
            outcomes = _run(simulation, items[:stopped], None) if stopped else {}
            return outcomes | {items[stopped]: (str(error), "".join(printed[-1:]))}
        printed = _printed(folder)
    printed += [""] * (len(items) - len(printed))
    return dict(zip(items, zip(failures, printed, strict=True), strict=True))


def _printed(folder):
    """Return what each case that began has printed, without cocotb's own report."""
    parts = (folder / "simulator.log").read_text(errors="replace").split(f"{CASE_BEGINS}\n")
    return [re.split(r"(?m)^.* cocotb\.regression .*$", part)[0] for part in parts[1:]]
