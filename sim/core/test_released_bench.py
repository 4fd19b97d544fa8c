"""`bench.csv` keeps each release's columns."""

from unittest import mock

import pytest
from release_surface import table_columns
from releases import RELEASES

from orbgrand_boards import _bitstream
from orbgrand_sim import _bench


def bench_columns(release, folder):
    """Run one workload, with a stored report in place of placing and routing."""
    report = _bitstream.BuildReport(**RELEASES[0].stored("report.json"))
    with (
        mock.patch.object(_bitstream, "read_report", return_value=report),
        mock.patch.dict(_bench.WORKLOADS, small=_bench.WORKLOADS["small"][:1]),
    ):
        return table_columns(release.tables["bench.csv"], folder / "bench.csv")


@pytest.mark.parametrize("release", [r for r in RELEASES if "bench.csv" in r.tables], ids=str)
def test_bench_keeps_its_columns(release, tmp_path):
    released = release.stored("columns.json")["bench.csv"]
    assert [column for column in bench_columns(release, tmp_path) if column in released] == released
