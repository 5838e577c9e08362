"""What an analysis keeps, drops, refuses and passes on, round the corrections."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import labmts
from labmts.analysis.notes import Notes
from labmts.analysis.pipeline import analyze_run, gain_from_plate
from labmts.analysis.scenes import scene_warnings
from labmts.analysis.state import State
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.setup import Setup
from labmts.model.sweep import DriftCheck, Run, Sweep
from tests.analysis.closed_forms import GAIN_DBI, F, bench, metal_plate, reflector, says

BOARD = reflector()
PLATE = metal_plate()


def analysed(sweep=BOARD, setup=None, **options):
    return analyze_run(Run(sweep, setup or bench()), **{"gain": GAIN_DBI, "uncertainty": False} | options)


def test_a_plain_analysis_keeps_the_recorded_level_and_corrects_nothing():
    result = analysed()
    np.testing.assert_allclose(result.s21_db, 20 * np.log10(np.abs(BOARD.s21)))
    assert (result.corrections, result.uncorrected, result.uncertainty) == ((), None, {})
    assert result.provenance["Gain"] == "20 dBi at every frequency"
    assert "Standard uncertainties" not in result.provenance
    assert not says(result.warnings, "unfinished")


def test_the_warnings_of_every_part_are_passed_on_once():
    sweep = replace(BOARD.at_angles(BOARD.angle_deg < 80), warnings=("Read badly.", "Read badly."))
    setup = bench(target_deg=-45.0, horn={"phase_centre": None})
    result = analyze_run(Run(sweep, setup, "plate", missing_deg=(80.0,)), gain=50.0, uncertainty=False)
    texts = [
        "Read badly",
        "lacks 80°",
        "as a plate",
        "-90° to 77.5°",
        "centre is taken",
        "implaus",
        "near -30°",
    ]
    assert [sum(text in warning for warning in result.warnings) for text in texts] == [1] * 7
    assert says(analysed(gain=None).warnings, "need the horns' gain")


def test_a_single_trace_is_no_pattern():
    with pytest.raises(InputError, match="single trace"):
        analysed(Sweep(F, None, BOARD.s21[:, :1]))


def test_only_a_diagonal_pass_needs_the_diagonal_ranges():
    for setup in (bench(geometry={"diagonal": None}), bench(geometry=None)):
        with pytest.raises(InputError, match=r"needs \[geometry\.diagonal\]"):
            analysed(BOARD, setup)
        result = analysed(BOARD.at_angles(~BOARD.diagonal), setup, uncertainty=True)
        terms = result.uncertainty["illumination_efficiency"].contributions
        assert ("ranges" in terms) == (setup.geometry is not None)


@pytest.mark.parametrize(
    ("angle_deg", "target_deg", "kept"),
    [
        (np.arange(-180.0, 180.0, 5.0), -30.0, 37),
        (np.array([-90.0005, *range(-80, 81, 10), 90.0005, 90.5]), -30.0, 19),
        (np.arange(-90.0, 91.0, 5.0), -30.0, 37),
        (np.arange(-180.0, 180.0, 5.0), None, 72),
        (np.arange(0.0, 180.0, 5.0), -30.0, 36),
        (np.arange(100.0, 280.0, 5.0), -30.0, 36),
    ],
)
def test_the_back_is_dropped_only_from_a_reflector_whose_front_was_swept(angle_deg, target_deg, kept):
    result = analysed(reflector(angle_deg=angle_deg), bench(target_deg=target_deg))
    dropped = len(angle_deg) - kept
    assert len(result.angle_deg) == kept
    assert says(result.warnings, f"{dropped} angles beyond ±90° lie behind") == bool(dropped)


def test_the_front_keeps_its_own_times_when_the_back_is_dropped():
    sweep, elapsed = reflector(angle_deg=np.linspace(-180, 180, 73)), np.linspace(0, 1, 73)
    sweep = replace(sweep, s21=sweep.s21 * 1.1**elapsed)
    first = np.ones(5, dtype=complex)
    checks = DriftCheck("main", -30.0, first, 1.1 * first, elapsed), DriftCheck("diagonal", 5.0, first, first)
    result = labmts.analyze(Run(sweep, bench(), drift=checks), gain=GAIN_DBI, uncertainty=False)
    np.testing.assert_allclose(result.total_efficiency, 0.64)


@pytest.mark.parametrize(("worst_db", "warned"), [(0.45, False), (0.55, True), (-0.55, True)])
def test_a_plate_checks_the_gain_where_both_are_known(worst_db, warned):
    plate = Gain(F[1:], GAIN_DBI + np.array([0.1, worst_db, -0.2, 0.3]), warnings=("Bent.",))
    result = analysed(plate=plate)
    np.testing.assert_allclose(result.total_efficiency, 0.64)
    assert result.provenance["Plate gain minus gain used, at most"] == f"{worst_db:+.2f} dB at 10 GHz"
    assert (says(result.warnings, "The plate gives"), says(result.warnings, "Bent.")) == (warned, True)


def test_a_plate_that_stands_in_or_lies_in_another_band_checks_nothing():
    standing_in = analysed(gain=None, plate=Gain(F, np.full(5, GAIN_DBI + 5)))
    np.testing.assert_allclose(standing_in.total_efficiency, 0.064)
    for result in (standing_in, analysed(plate=Gain(F / 2, np.full(5, 25.0)))):
        assert not says(result.provenance, "Plate gain")


@pytest.mark.parametrize(
    ("sample", "analysis", "assumed"),
    [
        ({"length_mm": 300, "width_mm": 300}, {"plate_length_mm": 180, "plate_width_mm": 120}, False),
        ({"length_mm": 300}, {"plate_length_mm": 180}, True),
        ({"width_mm": 300}, {"plate_width_mm": 120}, True),
        ({}, {}, True),
    ],
)
def test_a_plate_has_its_own_size_or_else_the_samples(sample, analysis, assumed):
    gain = gain_from_plate(Run(PLATE), bench(sample=sample, analysis=analysis))
    np.testing.assert_allclose(gain.gain_dbi, GAIN_DBI, atol=0.005)
    assert says(gain.warnings, "Plate: It is taken to be the sample's size") == assumed


def test_a_plate_is_corrected_as_the_sample_is():
    empty = replace(PLATE, s21=np.full_like(PLATE.s21, 0.01))
    plate = Run(replace(PLATE, s21=PLATE.s21 + 0.01, warnings=("Read badly.",)), bench(), "friis", (80.0,))
    gain = gain_from_plate(plate, bench(), Run(empty))
    np.testing.assert_allclose(gain.gain_dbi, GAIN_DBI, atol=0.005)
    for text in ("Plate: Read badly.", "Plate: The run is unfinished", "recorded as a friis sweep"):
        assert says(gain.warnings, text)


@pytest.mark.parametrize(
    ("run", "stated"),
    [
        ({}, False),
        ({"scene": "plate"}, True),
        ({"path": Path("board.labmts")}, True),
        ({"setup": Setup(vna={"resource": "emulator"})}, True),
        ({"provenance": {"Scene": "sample"}}, True),
    ],
)
def test_a_run_used_as_another_scene_is_doubted_if_it_states_its_own(run, stated):
    run = Run(BOARD, **run)
    assert says(scene_warnings(run, "background"), "is it the right file?") == stated
    assert scene_warnings(run, run.scene) == []
    assert says(scene_warnings(run, "sample"), "those of no board") == (run.scene == "plate")


def test_the_angles_are_judged_at_the_highest_frequency():
    """A step of 2.5° is one lobe of this sample at 38 GHz."""
    for top_hz, warned in [(36e9, False), (40e9, True)]:
        sweep = reflector(frequency_hz=np.append(F, top_hz))
        assert says(analysed(sweep).warnings, "can hide a lobe") == warned


def test_a_plates_one_trace_is_at_the_main_ranges_even_at_an_angle_of_the_diagonal():
    plate = metal_plate(20.0)
    trace = replace(plate.at_angles(plate.angle_deg == -20), angle_deg=None, diagonal=None)
    diagonal = {"angles_deg": [-20], "tx_range_m": 4, "rx_range_m": 5}
    gain = gain_from_plate(Run(trace), bench(20.0, geometry={"diagonal": diagonal}))
    np.testing.assert_allclose(gain.gain_dbi, GAIN_DBI, atol=0.005)


def test_a_plate_passes_on_its_own_doubts_and_the_options_that_did_nothing():
    small = bench(analysis={"plate_width_mm": 50})
    warnings = gain_from_plate(Run(PLATE), small, asked=frozenset({"drift_correction"})).warnings
    assert (says(warnings, "its gain is rough"), says(warnings, "Plate: No drift was removed")) == (
        True,
        True,
    )


def test_a_step_knows_every_step_before_it():
    seen = []

    def step(state, notes):
        seen.append(len(state.done))
        return state

    State.recorded(Run(BOARD), "sample").through([step] * 3, Notes())
    assert seen == [0, 1, 2]
