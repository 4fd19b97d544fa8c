"""Campaigns on local processes, and on a Dask cluster on loopback."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import Client

from orbgrand import ToolError, make_code
from orbgrand_cli import main
from orbgrand_sim._campaign import dask_workers as _dask
from orbgrand_sim._campaign import open_workers
from orbgrand_sim._campaign.error_rates import ErrorRates
from orbgrand_sim._campaign.receivers import Receiver
from orbgrand_sim._campaign.runner import Stop, run_point
from orbgrand_sim._campaign.workers import WorkerLost, Workers

pytestmark = pytest.mark.lengthy

EXPERIMENT = ErrorRates(Receiver(make_code("ebch:32,26")), 4, seed=7, thresholds=(0.1, 0.5))
STOP = Stop(events=500, frames=10**7)
BIN = Path(sys.executable).parent


@pytest.fixture(scope="module")
def expected():
    return EXPERIMENT.measure(0, STOP.frames, STOP.events)


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextmanager
def running(command, folder, **settings):
    name, *arguments = command.split()
    with subprocess.Popen([BIN / name, *arguments], cwd=folder, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def run_and_kill(workers, kill):
    """Run the point, and call `kill` once part of the way through."""
    killed = []

    def report(tally):
        if not killed and tally.frames > 100 and tally.events < STOP.events:
            killed.append(kill())

    tally = run_point(EXPERIMENT, STOP, workers, report=report)
    assert killed
    return tally


@pytest.mark.parametrize("window", [1, 2, 9])
def test_the_tasks_in_flight_change_nothing(window, expected):
    class Ahead(Workers):
        capacity = window

    assert run_point(EXPERIMENT, STOP, Ahead()) == expected
    assert run_point(EXPERIMENT, Stop(10**9, expected.frames), Ahead()) == expected


def test_a_killed_local_worker_loses_nothing(expected):
    others = set(multiprocessing.active_children())
    with open_workers(2) as workers:
        tally = run_and_kill(
            workers, lambda: (set(multiprocessing.active_children()) - others).pop().kill()
        )
    assert tally == expected
    assert set(multiprocessing.active_children()) <= others


def test_workers_that_keep_dying_end_the_run():
    class Doomed(Workers):
        def result(self, pending):
            raise WorkerLost

    with pytest.raises(ToolError, match="keep dying"):
        run_point(EXPERIMENT, STOP, Doomed())


@pytest.mark.parametrize("ending", ["ctrl-c", pytest.param("kill", marks=pytest.mark.slow)])
def test_a_stopped_command_leaves_a_checkpoint_and_no_worker(ending, tmp_path):
    command = (
        "orbgrand simulate --code ebch:32,26 --ebn0 1,30 --max-frames 1e12 --workers 2 --out ."
    )
    settings = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, "start_new_session": True}
    saved = tmp_path / "results.json"
    with running(command, tmp_path, **settings) as process:
        wait_for(lambda: saved.exists() and '"stopped": "errors"' in saved.read_text())
        children = psutil.Process(process.pid).children()
        assert len(children) >= 2
        if ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)  # a terminal signals the whole group
        errors = process.communicate(timeout=300)[1]  # the pipe closes with the last worker
    if ending == "ctrl-c":
        assert (process.returncode, errors) == (130, b"orbgrand: interrupted\n")
    assert json.loads(saved.read_text())["results"][0]["errors"] == 100


# A worker imports this script as it starts, long before it can set a handler of its own.
STARTING = """
import _thread, multiprocessing.util, os, signal, sys

if __name__ != "__main__":
    if sys.argv[1] == "worker":
        os.kill(os.getpid(), signal.SIGINT)
else:
    from orbgrand_sim._campaign import open_workers

    def spawn(path, arguments, files, spawn=multiprocessing.util.spawnv_passfds):
        pid = spawn(path, arguments, files)
        if sys.argv[1] == "parent" and "--multiprocessing-fork" in arguments:
            _thread.interrupt_main()  # as when the system gives the signal to another thread
        return pid

    multiprocessing.util.spawnv_passfds = spawn
    try:
        with open_workers(2) as workers:
            workers.submit(int)  # the first runs here
            print(workers.result(workers.submit(int)))
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.mark.parametrize(("hearer", "printed"), [("worker", "0\n"), ("parent", "interrupted\n")])
def test_ctrl_c_while_the_first_worker_starts_prints_no_traceback(hearer, printed, tmp_path):
    (script := tmp_path / "starting.py").write_text(STARTING)
    done = subprocess.run([sys.executable, script, hearer], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (printed, "")


def test_a_real_dask_cluster(expected, tmp_path, capsys):
    common = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s"
    worker = f"dask worker {common} --no-nanny --local-directory . --nthreads"
    quiet = {"stderr": subprocess.DEVNULL}
    with (
        running(f"dask scheduler {common} --port 0", tmp_path, **quiet) as scheduler,
        running(f"{worker} 1", tmp_path, **quiet) as doomed,
    ):
        wait_for(lambda: (tmp_path / "s").exists() and "}" in (tmp_path / "s").read_text()[-2:])
        address = json.loads((tmp_path / "s").read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=300)
        remarks, later = [], ExitStack()

        def replace_the_worker(remark):
            """Only the remark brings a new worker, so the run cannot end without it."""
            remarks.append(remark)
            later.enter_context(running(f"{worker} 2", tmp_path, **quiet))

        with open_workers(scheduler=address, remark=replace_the_worker) as workers, later:
            watchdog = threading.Timer(300, scheduler.kill)  # so that a silent wait fails
            watchdog.start()
            later.callback(watchdog.cancel)
            finished = workers.submit(partial(abs, -7))
            wait_for(finished.done)

            def kill_the_worker():
                doomed.kill()
                doomed.wait()
                assert workers.result(finished) == 7

            assert run_and_kill(workers, kill_the_worker) == expected
            assert remarks == [f"every worker has gone; waiting for `dask worker {address}`"]

            command = ["simulate", "--code", "hamming:7,4", "--ebn0", "1,3"]
            assert main([*command, "--scheduler", address]) == 0
            assert main([*command, "--workers", "1"]) == 0
            rows = [line.split()[:-2] for line in capsys.readouterr().out.splitlines()]
            assert rows[:8] == rows[8:]
            assert main([*command, "--scheduler", address, "--decoder", "ca-scl"]) == 2

            with pytest.raises(ToolError, match="check that its scheduler is up"):
                run_and_kill(workers, scheduler.kill)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(_dask, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(ToolError, match="no Dask scheduler answers"):
            open_workers(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
