"""Complex samples, bare and as SigMF pairs."""

import json
import warnings

import numpy as np
import pytest

from orbgrand import InputError, read_llrs, stream_llrs


def signal(degrees=0.0, deviation=0.4, count=6400):
    rng = np.random.default_rng(0)
    noise = rng.normal(0, deviation, (count, 2)) @ [1, 1j]
    return (rng.choice([-1, 1], count) * np.exp(1j * np.radians(degrees)) + noise).astype("<c8")


def record(folder, samples, datatype, **more):
    samples.tofile(folder / "x.sigmf-data")
    meta = {"global": {"core:datatype": datatype, **more}, "captures": [], "annotations": []}
    (folder / "x.sigmf-meta").write_text(json.dumps(meta))


def streamed(*arguments, **form):
    return np.vstack(list(stream_llrs(*arguments, **form)))


@pytest.mark.parametrize("read", [read_llrs, streamed])
@pytest.mark.parametrize(("deviation", "count"), [(0, 64), (0.4, 128), (1, 6400)])
def test_the_real_part_is_used_in_silence(tmp_path, read, deviation, count):
    (samples := signal(5, deviation, count)).tofile(tmp_path / "iq")
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(read(tmp_path / "iq", 64, raw="complex64").ravel(), samples.real)


@pytest.mark.parametrize("read", [read_llrs, streamed])
@pytest.mark.parametrize(
    ("degrees", "says"),
    [
        (90, "lies (89|90) degrees off"),
        (-35, "lies 3[456] degrees off"),
        (np.arange(6400) * 3.0, "does not stay on"),
        (np.repeat([0, 90], [4400, 2000]), "does not stay on"),
    ],
    ids=["imaginary", "turned", "spinning", "lock lost"],
)
def test_a_signal_off_the_real_axis_draws_a_warning(tmp_path, read, degrees, says):
    signal(degrees).tofile(tmp_path / "iq")
    with pytest.warns(UserWarning, match=says):
        read(tmp_path / "iq", 64, raw="complex64")


@pytest.mark.parametrize("name", ["x.sigmf-data", "x.sigmf-meta", "x"])
@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("cf32_le", "<f4"), ("cf64_be", ">f8"), ("ci16_le", "<i2"), ("cu8", "u1"), ("rf32_le", "<f4")],
)
def test_a_recording_says_its_own_type(tmp_path, name, datatype, dtype):
    parts, centre = np.round(30 * signal().view("<f4")), 128 * (dtype == "u1")
    record(tmp_path, (parts + centre).astype(dtype), datatype)
    expected = parts[::2] if datatype[0] == "c" else parts
    assert np.array_equal(read_llrs(tmp_path / name, 64, centre=centre).ravel(), expected)


@pytest.mark.parametrize(
    ("datatype", "more", "form", "says"),
    [
        ("cf32_le", {}, {"raw": "float32"}, "its metadata says cf32_le, not float32"),
        ("cf32_le", {"core:num_channels": 2}, {}, "several channels"),
        ("cf32_le", {"core:dataset": "x.wav"}, {}, "another format"),
        ("cf32", {}, {}, "no SigMF datatype"),
        (None, {}, {}, "not SigMF's JSON"),
        ("cu8", {}, {}, "--centre 128"),
    ],
)
def test_a_recording_that_would_be_misread_is_refused(tmp_path, datatype, more, form, says):
    record(tmp_path, signal(), datatype, **more)
    with pytest.raises(InputError, match=says):
        read_llrs(tmp_path / "x.sigmf-data", 64, **form)
