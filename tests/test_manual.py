"""The manual's links, paths and widths are right, and the README's first example runs as pasted."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from orbgrand import PRESETS
from orbgrand_boards._protocol import link_result, more_settings
from orbgrand_hw._frame import basic_settings, column_layout

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INSTALL = ["make install", ". .venv/bin/activate"]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each relative link and image."""
    for target in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_that_is_named_exists(page):
    folders = "model|hw|boards|sim|cli|tests|benchmarks|examples"
    named = re.findall(rf"[` ]((?:{folders})/[\w/.]*\w)", page.read_text(encoding="utf-8"))
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_serial_payloads_have_the_widths_of_the_rtl():
    page, config = (ROOT / "docs" / "boards.md").read_text(encoding="utf-8"), PRESETS["gcd64"]
    layouts = {
        "column": column_layout(config),
        "settings": basic_settings(config),
        "more settings": more_settings(config),
        "result": link_result(config),
    }
    for payload, layout in layouts.items():
        widths = re.findall(r"\d+", re.search(rf"(?m)^\| {payload} \|(.*)", page)[1])
        assert list(map(int, widths)) == [field.width for _, field in layout], payload


def test_every_image_is_used():
    used = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs" / "img").resolve().iterdir()) <= used


def test_the_first_example_runs_as_pasted(tmp_path):
    readme = PAGES[0].read_text(encoding="utf-8")
    lines = re.search(r"(?s)```\w*\n(.*?)```", readme)[1].splitlines()
    assert lines[: len(INSTALL)] == INSTALL
    activated = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = subprocess.check_output(
        ["sh", "-ec", "\n".join(lines[len(INSTALL) :])],
        cwd=tmp_path,
        env=os.environ | {"PATH": activated},
        text=True,
    )
    header, *rows = (line.split() for line in output.splitlines() if not line.startswith("#"))
    assert len(rows) == 2
    for row in rows:
        undetected = float(row[header.index("UER") - len(header)])
        assert f"{100 * undetected:.2g}%" in readme
