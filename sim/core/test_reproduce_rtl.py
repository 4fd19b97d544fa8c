"""`orbgrand reproduce` on the compiled RTL."""

import pytest

from orbgrand_cli import main
from orbgrand_sim._paper import PaperFigure


@pytest.mark.slow
def test_the_rtl_gives_the_points_of_the_fixed_engine(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(PaperFigure, "draw", lambda *_: None)
    command = ["reproduce", "--preset", "small", "--max-frames", "30", "--workers", "1"]
    for engine in ("rtl", "fixed"):
        assert main([*command, "--engine", engine, "--out", str(tmp_path / engine)]) == 1
        assert "raise --max-frames" in capsys.readouterr().err
    for number in range(1, 5):
        rtl, fixed = (tmp_path / engine / f"figure{number}.csv" for engine in ("rtl", "fixed"))
        assert rtl.read_text() == fixed.read_text().replace(",fixed,", ",rtl,")
