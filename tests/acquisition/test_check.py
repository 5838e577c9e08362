"""What `check` finds on instruments in memory."""

import math

import pytest

from labmts.acquisition.check import check_instruments
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InstrumentError
from tests.support.fake_bench import FakeBench

ONE_SIDE = {"span_deg": (-10, 10)}


def connected():
    pass


def unplugged():
    raise InstrumentError("No reply.")


def check(bench, connect_vna=connected, connect_stage=connected):
    return check_instruments(bench, connect_vna, connect_stage)


def said(report, level, subject):
    return "\n".join(one.message for one in report.findings if (one.level, one.subject) == (level, subject))


def test_a_sound_bench_is_described_and_not_moved():
    bench = FakeBench(-5)
    report = check(bench)
    assert (report.ok, report.exit_code, bench.stage.moves, bench.vna.calls) == (True, 0, [], ["configure"])
    for subject, words in [
        ("Plan", "Main pass: 5 angles, -10° to 40°; drift reference at 0°"),
        ("Plan", "Diagonal pass: 2 angles, 15°, 25°; drift reference at 15°"),
        ("VNA", "Fake VNA"),
        ("VNA", "S21, 8 to 12 GHz, 3 points, 0 dBm, 2 × 0.25 s a trace, correction on"),
        ("Stage", "Fake stage"),
        ("Stage", "At -5°, steps of 0.125°, 5°/s"),
        ("Limits", "within stage.limits_deg (-60° to 70°)"),
    ]:
        assert words in said(report, "ok", subject)
    assert said(report, "warning", "Stage") == said(report, "warning", "VNA") == ""


def test_a_plan_of_one_angle_and_no_reference_is_described():
    report = check(FakeBench(plan={"span_deg": (0, 0), "drift_check": False}))
    assert "Main pass: 1 angle, 0°" in said(report, "ok", "Plan").splitlines()


def test_the_duration_is_the_travel_and_the_dwell_at_every_trace():
    travel_deg = 5 + 10 + 20 + 10 + 15 + 10 + 15 + 10  # -5° to 0°, -10°, 10°, 0°, 15°, 25°, 40° and 30°
    assert check(FakeBench(-5)).duration_s == travel_deg / 5 + 15 * 0.5


def test_an_arm_whose_angle_is_lost_is_reported_and_taken_to_start_at_the_first_trace():
    bench = FakeBench(40, plan=ONE_SIDE)
    bench.stage.faults["position_deg"] = [PositionLostError("The controller was reset.")]
    report = check(bench)
    assert (report.ok, report.duration_s) == (True, (10 + 20 + 10) / 5 + 5 * 0.5)
    assert "was reset" in said(report, "warning", "Stage")


@pytest.mark.parametrize(
    ("at_deg", "tables", "tasks"),
    [
        (0, {}, "horns to the diagonal and then to the main ranges; clears the arm's way once, since"),
        (0, {"geometry": {"may_cross_blind_zone": True}}, "sample; moves the horns to the diagonal\n"),
        (40, {"plan": ONE_SIDE}, "sample; clears the arm's way once,"),
        (0, {"plan": ONE_SIDE, "stage": {"driver": "manual"}}, "turns the arm to every angle"),
        (0, {"plan": ONE_SIDE}, "Mounts the sample\n"),
    ],
)
def test_the_operator_learns_their_part(at_deg, tables, tasks):
    assert tasks in said(check(FakeBench(at_deg, **tables)), "ok", "Operator") + "\n"


@pytest.mark.parametrize(
    ("tables", "words", "warned"),
    [
        ({"sample": {"target_deg": None}}, "Without sample.target_deg", True),
        ({"sample": {"target_deg": -11}}, "near the target", False),
        ({"sample": {"target_deg": -11.5}}, "near the target", True),
        ({"sample": {"target_deg": 41.5}}, "near the target", True),
        ({"sample": {"target_deg": 40}}, "near the target", False),
        ({"sample": {"band_ghz": (8, 12)}}, "band_ghz", False),
        ({"sample": {"band_ghz": (7.9, 11)}}, "band_ghz", True),
        ({"sample": {"band_ghz": (9, 12.1)}}, "band_ghz", True),
        ({"sample": {"band_ghz": (9, 12.1)}, "vna": None}, "band_ghz", False),
        ({"vna": {"resource": "emulator"}}, "Only vna.resource", True),
    ],
)
def test_a_plan_that_misses_the_beam_or_the_band_is_warned_of(tables, words, warned):
    assert (words in said(check(FakeBench(**tables)), "warning", "Plan")) is warned


@pytest.mark.parametrize(
    ("at_deg", "words"),
    [
        *((angle, "beyond stage.limits_deg") for angle in (-60.3, 70.3)),
        *((angle, "in the blind zone") for angle in (13, 27)),
        *((angle, "") for angle in (-60.25, -20, 0, 70.25)),
    ],
)
def test_an_arm_that_reads_where_it_cannot_be_is_warned_of(at_deg, words):
    warning = said(check(FakeBench(at_deg)), "warning", "Stage")
    assert (words in warning, bool(warning)) == (True, bool(words))


def test_the_instruments_own_warnings_and_the_plans_cautions_are_passed_on():
    bench = FakeBench(stage={"tolerance_deg": 5})
    bench.stage.warnings, bench.vna.warnings = ("Untried.",), ("Uncalibrated.",)
    report = check(bench)
    assert "Uncalibrated." in said(report, "warning", "VNA")
    assert all(words in said(report, "warning", "Stage") for words in ("Untried.", "smallest step"))


def test_an_emulated_arm_brings_no_warning_meant_for_a_real_one():
    bench = FakeBench(20)
    bench.stage.warnings, bench.chamber_state.rehearsal = ("Untried.",), True
    assert said(check(bench), "warning", "Stage") == ""


@pytest.mark.parametrize(("correction", "word"), [(False, "off"), (None, "unknown")])
def test_the_correction_is_not_called_on_unless_it_is(correction, word):
    bench = FakeBench()
    bench.vna.correction = correction
    assert f"correction {word}" in said(check(bench), "ok", "VNA")


def test_a_plan_beyond_the_controllers_limits_or_steps_fails_and_gets_no_duration():
    bench = FakeBench()
    bench.stage.limits_deg, bench.stage.resolution_deg = (-60, 35), 10
    report = check(bench)
    assert (report.ok, report.exit_code, report.duration_s) == (False, 2, None)
    assert "the controller's limits (-60° to 35°), to 40°" in said(report, "error", "Limits")
    assert "too coarse" in said(report, "error", "Stage")
    assert said(report, "ok", "Limits") == ""


def test_each_part_is_checked_whatever_failed_before_and_the_first_fault_gives_the_code():
    report = check(FakeBench(stage={"limits_deg": (-60, 35)}), unplugged, unplugged)
    assert (report.exit_code, said(report, "error", "VNA"), said(report, "error", "Stage")) == (
        3,
        *["No reply."] * 2,
    )
    assert "stage.limits_deg (-60° to 35°)" in said(report, "error", "Limits")


@pytest.mark.parametrize(("vna", "stage"), [(unplugged, connected), (connected, unplugged)])
def test_without_either_instrument_there_is_no_duration(vna, stage):
    report = check(FakeBench(), vna, stage)
    assert (report.exit_code, report.duration_s, len(report.plan.angles_deg)) == (3, None, 7)
    assert "keeps within" in said(report, "ok", "Limits")


@pytest.mark.parametrize(
    ("tables", "subject", "words"),
    [
        ({"geometry": None}, "Plan", "The plan needs [geometry]"),
        ({"vna": None}, "VNA", "Measuring needs [vna]"),
        ({"stage": None}, "Stage", "Measuring needs [stage]"),
        ({"plan": {"span_deg": (19, 21)}}, "Plan", "no angle outside the blind zone"),
    ],
)
def test_a_fault_of_the_setup_is_one_finding(tables, subject, words):
    report = check(FakeBench(**tables))
    [error] = [one for one in report.findings if one.level == "error"]
    assert (report.exit_code, error.subject, words in error.message) == (2, subject, True)


@pytest.mark.parametrize(
    ("sample", "top_ghz", "beam_deg"),
    [({"target_deg": -60, "band_ghz": (9, 10)}, 10, -60), ({"target_deg": None}, 12, -20)],
)
def test_the_tolerable_lean_is_for_the_top_of_the_band_and_the_target_or_the_specular_beam(
    sample, top_ghz, beam_deg
):
    """(sin u / u)² is 0.99 at u = 0.17355, and 0.95 at 0.39128."""
    cosines = math.cos(math.radians(20)) + math.cos(math.radians(beam_deg))
    slight, notable = (u / (math.pi * top_ghz / 0.29979 * 0.15 * cosines) for u in (0.17355, 0.39128))
    message = said(check(FakeBench(sample={"width_mm": 150} | sample)), "ok", "Lean")
    assert f"tolerates {math.degrees(slight):.2g}° ({150 * slight:.2g} mm over its width) for 1%" in message
    assert f"{math.degrees(notable):.2g}° for 5%" in message


@pytest.mark.parametrize("lack", [{"sample": {}}, {"geometry": None}, {"vna": None}])
def test_the_tolerable_lean_needs_a_width_a_geometry_and_a_frequency(lack):
    assert said(check(FakeBench(**{"sample": {"width_mm": 150}} | lack)), "ok", "Lean") == ""
