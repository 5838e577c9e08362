"""The connected instruments: the VNA's traces, and which edits of the setup they can follow."""

import math
from threading import Event

import pytest

from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.vna_session import VnaSession
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InputError, Stopped
from tests.support.fake_bench import FakeBench, FakeVna, Person, oblique_setup

SETTINGS = oblique_setup().vna


def configured():
    session = VnaSession(FakeVna())
    session.configure(SETTINGS)
    return session


@pytest.mark.parametrize(
    "reply", [[1, 2], [1, math.nan, 3], [1, 2, math.inf], [1, -9.91e37, 3], [9.91e37j, 2, 3]]
)
def test_a_bad_trace_is_refused_and_the_link_reopened_once(reply):
    session = configured()
    session.vna.replies = [reply]
    with pytest.raises(RetryableError):
        session.sweep(Event())
    assert [session.sweep(Event()).tolist() for _ in range(2)] == [[2, 2, 2], [3, 3, 3]]
    assert session.vna.calls == ["configure", "sweep", "reconnect", "sweep", "sweep"]


def test_a_trace_without_a_known_axis_is_refused():
    with pytest.raises(RetryableError):
        VnaSession(FakeVna()).sweep(Event())


def test_settings_are_applied_when_they_change_and_after_a_failure():
    session, other = configured(), SETTINGS.model_copy(update={"averages": 5})
    assert [session.ready(one).averages for one in (SETTINGS, other, other)] == [2, 5, 5]
    session.vna.faults["configure"] = [RetryableError("No reply.")]
    with pytest.raises(RetryableError):
        session.ready(SETTINGS)
    session.ready(other)
    assert session.vna.calls == ["configure"] * 3 + ["reconnect", "configure"]


@pytest.mark.parametrize(("least_s", "margin_s"), [(3, 10), (60, 60)])
def test_the_longer_margin_counts(least_s, margin_s):
    session = VnaSession(FakeVna(), least_s)
    session.configure(SETTINGS)
    assert session.vna.settings.sweep_margin_s == margin_s


def test_a_single_trace_is_retried_and_carries_the_vnas_warnings():
    bench = FakeBench()
    bench.vna.warnings, bench.vna.replies = ("Uncalibrated.",), [[1], [1, 2j, 3]]
    sweep = bench.trace(Person().operator)
    assert (sweep.s21.tolist(), sweep.warnings) == ([[1], [2j], [3]], ("Uncalibrated.",))


def test_the_dwell_is_the_settling_and_every_averaged_sweep():
    assert FakeBench(stage={"settle_s": 3}).dwell_s == 3 + 2 * 0.25


def test_an_instrument_has_an_identity_once_it_is_connected():
    bare, bench = Instruments(ChamberState(oblique_setup())), FakeBench()
    assert (bare.vna_identity, bare.stage_identity) == (None, None)
    assert (bench.vna_identity, bench.stage_identity) == ("Fake VNA", "Fake stage")


EMULATED = [{"vna": {"resource": "emulator"}}, {"stage": {"port": "emulator"}}]
CHAMBER_EDITS = [{"geometry": {"tx_deg": -20}}, {"emulator": {"seed": 1}}, {"horn": {"friis_range_m": 2}}]


@pytest.mark.parametrize(
    ("connected", "edit"),
    [
        *(({}, edit) for edit in [{"stage": {"sign": -1}}, {"vna": {"resource": "other"}}, {"vna": None}]),
        ({}, {"vna": {"driver": "other"}}),
        *((connected, edit) for connected in EMULATED for edit in CHAMBER_EDITS),
    ],
)
def test_an_edit_that_the_connection_cannot_follow_is_refused_by_its_table(connected, edit):
    bench = FakeBench(**connected)
    with pytest.raises(InputError, match=rf"\[{next(iter(edit))}\] has changed"):
        bench.adopt(oblique_setup(**connected, **edit))
    assert bench.setup == oblique_setup(**connected)


@pytest.mark.parametrize(
    ("connected", "edit"),
    [
        *(({}, edit) for edit in [*CHAMBER_EDITS, {"vna": {"points": 5}}]),
        *((connected, {"horn": {"gain": 20}}) for connected in [*EMULATED, {"vna": None}, {"stage": None}]),
    ],
)
def test_any_other_edit_takes_effect(connected, edit):
    bench, edited = FakeBench(**connected), oblique_setup(**connected, **edit)
    bench.adopt(edited)
    assert bench.setup is edited


def test_the_arm_follows_a_transmitter_that_was_moved_in_the_setup():
    bench = FakeBench()
    bench.adopt(oblique_setup(geometry={"tx_deg": -20}))
    with pytest.raises(InputError, match=r"blind zone \(-28° to -12°\)"):
        bench.arm.go_to(-20, Person().operator)


def test_a_job_that_ends_on_a_broken_link_halts_the_arm():
    bench = FakeBench()
    bench.stage.faults["position_deg"] = [RetryableError("No reply.")]
    with pytest.raises(RetryableError), bench.run_by(Person().operator):
        bench.position_deg()
    assert bench.stage.calls[-2:] == ["reconnect", "halt"]


def test_a_job_needs_no_stage():
    bench, operator = FakeBench(stage=None), Person().operator
    with bench.run_by(operator):
        assert bench.trace(operator).s21.shape == (3, 1)


def test_a_hand_turned_arm_asks_the_person_of_the_job_in_hand():
    bench, person = FakeBench(), Person()
    with pytest.raises(Stopped):
        bench.ask_to_turn("Turn it to 0°.")
    with bench.run_by(person.operator):
        assert bench.ask_to_turn("Turn it to 5°.") is True
    with pytest.raises(Stopped):
        bench.ask_to_turn("Turn it to 10°.")
    assert [(prompt.message, prompt.needs_person) for prompt in person.prompts] == [("Turn it to 5°.", True)]
