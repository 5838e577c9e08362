"""The analysis against a measurement computed by other code."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.radiation import periodic_beam_deg, wavenumber
from labmts.model.setup import Sample, Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.analysis import analyze
from labmts.workflows.calibration import friis
from tests.support.chambers import stacked, worst_errors


def test_friis_gives_the_true_gain(known, truth):
    gain = friis(known / "setup.toml", source=known / "horn_to_horn.s2p").gain
    np.testing.assert_allclose(gain.gain_dbi, truth["gain_dbi"], atol=1e-5)
    assert gain.warnings == ()


def test_far_field_data_give_the_true_efficiencies(far, setup, gain, truth, said):
    result = analyze(far, setup=setup, gain=gain, range_correction="off")
    np.testing.assert_allclose(result.total_efficiency, truth["total_efficiency"], atol=1e-4)
    np.testing.assert_allclose(
        result.illumination_efficiency, truth["illumination_efficiency_sampled"], atol=1e-4
    )
    assert np.abs(result.beam_deg - truth["beam_deg"])[result.in_band].max() <= 0.5
    assert said(result, "-5°, -2.5°, 2.5°, 5° count as measured at the diagonal")
    assert result.corrections == ()


def test_auto_leaves_far_field_data_alone(far, setup, gain, truth, said):
    result = analyze(far, setup=setup, gain=gain)
    assert not result.range_corrected
    assert said(result, "fit horns at infinity")
    assert analyze(far, setup=setup, gain=gain, range_correction="on").range_corrected


def test_the_papers_procedure_reads_low_at_finite_range_and_says_so(finite, setup, gain, true_curves, said):
    result = analyze(finite, setup=setup, gain=gain, range_correction="off")
    assert worst_errors(result, true_curves)[0] == pytest.approx(0.14, abs=0.01)
    assert said(result, "not in the sample's far field")


def test_range_correction_comes_within_two_hundredths(finite, setup, gain, true_curves):
    recorded = finite.s21.copy()
    result = analyze(finite, setup=setup, gain=gain)
    assert worst_errors(result, true_curves).max() < 0.02
    assert worst_errors(result.uncorrected, true_curves)[0] > 0.13
    assert result.corrections[0].startswith("Range correction")
    np.testing.assert_array_equal(finite.s21, recorded)


@pytest.mark.parametrize(("path_m", "phase_rad"), [(0.01, 0.0), (-0.02, 0.0), (0.08, 2.0)])
def test_the_diagonal_pass_may_have_any_phase(finite, setup, gain, true_curves, path_m, phase_rad, said):
    turn = np.exp(-1j * (wavenumber(finite.frequency_hz) * path_m + phase_rad))[:, None]
    sweep = replace(finite, s21=np.where(np.abs(finite.angle_deg) < 6, finite.s21 * turn, finite.s21))
    result = analyze(sweep, setup=setup, gain=gain, uncertainty=False)
    assert worst_errors(result, true_curves).max() < 0.02
    assert result.provenance["Diagonal path, fitted minus taped"] == f"{1e3 * path_m:+.0f} mm"
    assert said(result, "check the diagonal ranges") == (path_m > 0.05)


def test_without_a_usable_phase_the_correction_falls_back(finite, setup, gain, said):
    plain = analyze(finite, setup=setup, gain=gain, range_correction="off")
    jitter = np.exp(2j * np.pi * np.random.default_rng(1).random(len(finite.angle_deg)))
    for sweep, reason in [
        (replace(finite, s21=np.abs(finite.s21) + 0j, has_phase=False), "the data have no phase"),
        (replace(finite, s21=finite.s21 * jitter), "the fit is poor"),
    ]:
        result = analyze(sweep, setup=setup, gain=gain, range_correction="on")
        assert said(result, f"Range correction is left out, because {reason}")
        np.testing.assert_allclose(stacked(result), stacked(plain), rtol=1e-9)


def test_angles_too_sparse_for_a_fit_fall_back(finite, setup, gain, said):
    result = analyze(finite.at_angles(finite.angle_deg % 10 == 0), setup=setup, gain=gain)
    assert said(result, "too far apart")
    assert said(result, "can hide a lobe")


def test_a_missing_gain_leaves_the_illumination_efficiency(far, setup, truth, said):
    result = analyze(far, setup=setup)
    np.testing.assert_allclose(
        result.illumination_efficiency, truth["illumination_efficiency_sampled"], atol=1e-4
    )
    assert result.rcs_dbsm is result.total_efficiency is result.power_efficiency is None
    assert list(result.uncertainty) == ["illumination_efficiency"]
    assert said(result, "need the horns' gain")


def test_a_partial_sweep_leaves_the_total_efficiency(far, setup, gain, truth, said):
    part = Run(far.at_angles(far.angle_deg <= -10), setup, missing_deg=(10.0, 12.5))
    result = analyze(part, gain=gain)
    np.testing.assert_allclose(result.total_efficiency, truth["total_efficiency"], atol=1e-4)
    assert result.directivity_db is result.illumination_efficiency is result.power_efficiency is None
    assert said(result, "covers only -90° to -10°")
    assert said(result, "unfinished")


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_run_just_begun_has_no_efficiency(far, setup, gain, count, said):
    result = analyze(far.at_angles(np.arange(96) < count), setup=setup, gain=gain, gate="auto")
    assert result.total_efficiency is None
    assert result.rcs_dbsm.shape == (81, count)
    assert said(result, "does not reach")


def test_one_frequency_is_enough(finite, setup, gain, true_curves, said):
    sweep = replace(finite, frequency_hz=finite.frequency_hz[40:41], s21=finite.s21[40:41])
    result = analyze(sweep, setup=setup, gain=gain, gate="auto")
    assert np.abs(stacked(result) - true_curves[:, 40:41]).max() < 0.02
    assert said(result, "No gate was applied")
    assert said(result, "only part of the band")


def test_a_target_between_samples_is_interpolated(far, setup, gain, truth):
    result = analyze(far.at_angles(far.angle_deg != -30), setup=setup, gain=gain, range_correction="off")
    assert np.abs(result.total_efficiency - truth["total_efficiency"]).max() < 0.005


def test_tables_are_not_extrapolated_silently(far, setup, gain, said):
    short = Gain(gain.frequency_hz[10:], gain.gain_dbi[10:])
    table = setup.horn.phase_centre.model_copy(update={"ghz": (9.0, 12.0)})
    narrow = setup.model_copy(update={"horn": setup.horn.model_copy(update={"phase_centre": table})})
    result = analyze(far, setup=narrow, gain=short)
    assert np.isnan(result.total_efficiency[:10]).all()
    assert np.isfinite(result.total_efficiency[10:]).all()
    assert said(result, "gain table covers 8.5 to 12 GHz")
    assert said(result, "horn.phase_centre covers 9 to 12 GHz")


def test_efficiency_above_one_is_reported_not_clipped(far, setup, gain, truth, said):
    result = analyze(far, setup=setup, gain=Gain(gain.frequency_hz, gain.gain_dbi - 5))
    np.testing.assert_allclose(result.total_efficiency, 10 * truth["total_efficiency"], atol=1e-3)
    assert said(result, "total efficiency reaches 8.0")


def test_unequal_horns_count_by_their_product(far, setup, gain, truth):
    result = analyze(far, setup=setup, gain=Gain(gain.frequency_hz, gain.gain_dbi + 3, gain.gain_dbi - 3))
    np.testing.assert_allclose(result.total_efficiency, truth["total_efficiency"], atol=1e-4)


def test_a_mirrored_sweep_is_noticed(far, setup, said):
    mirrored = Sweep(far.frequency_hz, -far.angle_deg[::-1], far.s21[:, ::-1])
    assert said(analyze(mirrored, setup=setup), "the other way round")


def test_angles_behind_the_sample_are_left_out(far, setup, truth, said):
    circle = Sweep(
        far.frequency_hz, np.append(far.angle_deg, [135, 180]), np.pad(far.s21, ((0, 0), (0, 2)), "edge")
    )
    result = analyze(circle, setup=setup)
    np.testing.assert_allclose(
        result.illumination_efficiency, truth["illumination_efficiency_sampled"], atol=1e-4
    )
    assert said(result, "2 angles beyond ±90°")


def test_a_setup_replaces_only_its_own_tables(far, setup, gain, truth):
    wider = Sample(**setup.sample.model_dump() | {"width_mm": 2 * setup.sample.width_mm})
    result = analyze(Run(far, setup), setup=Setup(sample=wider), gain=gain, range_correction="off")
    np.testing.assert_allclose(result.total_efficiency, truth["total_efficiency"] / 4, atol=1e-4)


def test_a_diagonal_pass_needs_its_ranges(far):
    with pytest.raises(InputError, match=r"geometry\.diagonal"):
        analyze(replace(far, diagonal=np.abs(far.angle_deg) < 6))


def test_a_periodic_surface_squints_until_it_has_no_beam():
    beam_deg = periodic_beam_deg([10e9, 20e9, 4e9], 10e9, 0.0, -30.0)
    np.testing.assert_allclose(beam_deg, [-30, np.degrees(np.arcsin(-0.25)), np.nan])
    np.testing.assert_allclose(periodic_beam_deg([7e9, 13e9], 10e9, 20.0, -20.0), -20)
