"""A plot's title may hold any file's name."""

import warnings

import pytest

from orbgrand_sim._output import plot


@pytest.mark.parametrize("name", ["校验矩阵", "רמז 😀", "a\tb", "\udcff", "Prüfmatrix $x$"])
def test_a_name_in_any_script_is_drawn_or_escaped_in_silence(tmp_path, caplog, name):
    with warnings.catch_warnings(action="error"), plot(tmp_path / "p.png", name) as (axes,):
        title = axes.figure.get_suptitle()
    assert title.encode("ascii", "backslashreplace").decode("unicode_escape") == name
    assert not caplog.records
