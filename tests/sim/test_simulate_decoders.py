"""What a campaign hands its decoder, and what it makes of one that is out of date."""

from dataclasses import replace

import pytest

from orbgrand import Options, decode, make_code
from orbgrand._decoders.cores import CORES
from orbgrand._engines.software import FixedEngine
from orbgrand._instrument import ModelMeter
from orbgrand._numbered_frames import Channel
from orbgrand_sim._campaign import ErrorRates, OnChipRates, Receiver, Record, Stop, receivers
from orbgrand_sim._campaign.receivers import close_receiver

CODE = make_code("ebch:32,26")
GCD = Receiver(CODE, Options(decoder="gcd"), engine="fixed")
either_kind = pytest.mark.parametrize("kind", [ErrorRates, OnChipRates])


@pytest.fixture(autouse=True)
def _no_decoder_is_left_open():
    close_receiver()
    yield
    close_receiver()


@either_kind
def test_gcd_is_handed_the_lowest_threshold(kind, monkeypatch):
    handed, load, open_engine = [], ModelMeter.load, receivers.open_engine

    def loading(meter, trial, options):
        handed.append(options.threshold)
        load(meter, trial, options)

    def opening(code, options, **how):
        handed.append(options.threshold)
        return open_engine(code, options, **how)

    implied = Receiver(CODE, engine="fixed", preset="gcd64").as_run()
    monkeypatch.setattr(ModelMeter, "load", loading)
    monkeypatch.setattr(receivers, "open_engine", opening)
    for thresholds in ((0.5, 1e-9), (0.0, 0.5), (1.0,), (None,)):
        kind(implied, 3, thresholds=thresholds).measure(0, 10, 10)
    kind(Receiver(CODE, engine="fixed"), 3, thresholds=(0.1,)).measure(0, 10, 10)
    assert handed == [1e-9, 0, 1, None, None]


def test_each_row_erases_at_its_own_threshold():
    experiment = ErrorRates(GCD, 3, thresholds=(0.0, 0.1, 1.0))
    result = decode(
        Channel(CODE, 3, 0).frames(0, 200)[1],
        CODE,
        replace(GCD.options, threshold=0),
        engine="fixed",
    )
    rows = experiment.rates(experiment.measure(0, 200, 200))
    assert [row.erasures for row in rows] == [200, (result.p_error > 0.1).sum(), 0]


@pytest.mark.parametrize(("ebn0_db", "threshold"), [(9, 1e-9), (13, 1e-30), (11, None)])
def test_small_predictions_keep_their_digits_however_the_frames_are_cut(ebn0_db, threshold):
    experiment = ErrorRates(Receiver(CODE), ebn0_db, thresholds=(threshold,))
    p_error = decode(Channel(CODE, ebn0_db, 0).frames(0, 500)[1], CODE).p_error
    expected = p_error[p_error <= (threshold or 1)].sum()
    whole = experiment.measure(0, 500, 500)
    rounding = 500 * 2.0**-73 * (threshold or 1)  # half a part for each frame
    assert expected > 1e6 * rounding
    predicted = experiment.rates(whole)[0].predicted_undetected
    assert predicted == pytest.approx(expected, rel=1e-12, abs=rounding)
    assert experiment.measure(0, 123, 500) + experiment.measure(123, 377, 500) == whole


def test_mls_bound_on_a_product_leaves_out_blocks_that_did_not_converge():
    code = make_code("product:ehamming:8,4")
    experiment = ErrorRates(Receiver(code, Options(iterations=1)), 1)
    sent, llrs = Channel(code, 1, 0).frames(0, 500)
    words = decode(llrs, code, Options(iterations=1)).codeword
    likelier = ((1 - 2.0 * words) * llrs).sum(axis=1) > ((1 - 2.0 * sent) * llrs).sum(axis=1)
    is_codeword = ~(words.astype(int) @ code.h.T % 2).any(axis=1)
    (row,) = experiment.rates(experiment.measure(0, 500, 500))
    assert 0 < row.ml_errors == (likelier & is_codeword).sum() < likelier.sum()
    assert (row.at_limit, row.outdated_frames) == (None, 0)


def make_the_core_old(patch):
    """Have the fixed engine and the instrument answer as a board that has no `at_limit` does."""
    for owner, name in ((FixedEngine, "_decode"), (ModelMeter, "count")):
        answer = getattr(owner, name)
        patch.setattr(owner, name, lambda *a, answer=answer: replace(answer(*a), at_limit=None))


@either_kind
@pytest.mark.parametrize(("decoder", "outdated"), [("gcd", 30), ("orbgrand", 0)])
def test_an_old_gcd_cores_frames_are_marked(kind, decoder, outdated, monkeypatch):
    experiment = kind(Receiver(CODE, Options(decoder=decoder), engine="fixed"), 3)
    with monkeypatch.context() as patch:
        make_the_core_old(patch)
        tally = experiment.measure(0, 30, 99)
    (row,) = experiment.rates(tally + experiment.measure(30, 20, 99))
    assert (row.frames, row.outdated_frames, row.at_limit) == (50, outdated, None)
    assert row.predicted_undetected > 0


@pytest.mark.parametrize("is_old", [False, True])
def test_so_are_its_blocks(is_old, monkeypatch):
    open_engine = receivers.open_engine
    monkeypatch.setattr(
        receivers, "open_engine", lambda *what, **_: open_engine(*what, engine="fixed")
    )
    if is_old:
        make_the_core_old(monkeypatch)
    receiver = Receiver(make_code("product:ehamming:8,4"), engine="board")
    assert ErrorRates(receiver, 3).measure(0, 10, 99).outdated == 10 * is_old


def test_the_next_correction_takes_one_declaration(tmp_path, monkeypatch):
    experiment, stop = ErrorRates(GCD, 3), Stop(99, 30)
    Record(experiment, stop, tmp_path).update(3, experiment.measure(0, 30, 99))
    assert Record(experiment, stop, tmp_path).outdated_frames == 0
    monkeypatch.setitem(CORES, "gcd", replace(CORES["gcd"], revision=CORES["gcd"].revision + 1))
    assert Record(experiment, stop, tmp_path).outdated_frames == 30
