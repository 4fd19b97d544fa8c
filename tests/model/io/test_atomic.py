"""Replacing an output: its permissions stay, and a killed run's scratch file goes."""

import stat
import subprocess
import sys

import pytest

from orbgrand._io import atomic_path

WRITER = """
import sys, pathlib
from orbgrand._io import atomic_path
with atomic_path(pathlib.Path(sys.argv[1])) as scratch:
    print(scratch, flush=True)
    sys.stdin.read()
"""


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write(path):
    with atomic_path(path) as scratch:
        scratch.write_text("new")
        return mode(scratch)


@pytest.mark.parametrize("old", [0o600, 0o664, 0o444, 0o755], ids=oct)
def test_a_replaced_file_keeps_its_permissions(tmp_path, old):
    (path := tmp_path / "r.csv").write_text("old")
    path.chmod(old)
    assert write(path) == 0o600
    assert (path.read_text(), mode(path)) == ("new", old)


def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").touch()
    write(tmp_path / "r.csv")
    assert mode(tmp_path / "r.csv") == mode(tmp_path / "usual")


def test_a_scratch_file_stays_while_its_writer_lives_and_no_longer(tmp_path):
    path, pipes = tmp_path / "r.csv", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    (tmp_path / ".r.notes.partial.csv").touch()
    with subprocess.Popen([sys.executable, "-c", WRITER, path], text=True, **pipes) as writer:
        scratch = tmp_path / writer.stdout.readline().strip()
        # Under a number that no process has, as if the writer ran on another host.
        (tmp_path / ".r.999999999.partial.csv").hardlink_to(scratch)
        write(path)
        assert len(list(tmp_path.iterdir())) == 4
        writer.kill()
    write(path)
    assert sorted(each.name for each in tmp_path.iterdir()) == [".r.notes.partial.csv", "r.csv"]
