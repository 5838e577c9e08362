"""The gate against sums of delays and resonances known in closed form, and against published patterns."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.corrections.background import subtract_background
from labmts.analysis.time_domain.echoes import find_echoes, gate_warnings
from labmts.analysis.time_domain.gating import apply_gate, time_response
from labmts.model.errors import InputError
from labmts.model.settings.options import parse_gate
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.workflows.analysis import analyze
from labmts.workflows.importing import read_sweep
from tests.support.openris import CASES, rms_from_published_db, sweep_of

F = np.linspace(8e9, 12e9, 401)


def delayed(time_ns, frequency_hz=F):
    return np.exp(-2j * np.pi * frequency_hz * time_ns * 1e-9)


def trace(s21, frequency_hz=F):
    return Sweep(frequency_hz, None, s21[:, None])


def error_db(found, wanted):
    return np.abs(20 * np.log10(np.abs(found / wanted))).max()


@pytest.mark.parametrize("points", [101, 200, 201, 1600, 1601])
@pytest.mark.parametrize("band_ghz", [(8, 12), (8.8, 11.2), (3, 4)])
@pytest.mark.parametrize("echo_ns", [4.3, 30.3])
def test_the_gate_is_flat_to_the_edges(points, band_ghz, echo_ns):
    frequency_hz = np.linspace(*band_ghz, points) * 1e9
    wanted = delayed(17.3, frequency_hz)
    gated = apply_gate(trace(wanted + 0.3 * delayed(echo_ns, frequency_hz), frequency_hz), (15.3, 19.3)).s21[
        :, 0
    ]
    assert error_db(gated, wanted) < 0.2
    assert np.abs(np.angle(gated / wanted)).max() < 0.025


def test_a_weak_angle_is_gated_as_well_as_a_strong_one():
    wanted = np.stack([delayed(17), 0.01 * delayed(18.2)], axis=1)
    gated = apply_gate(Sweep(F, np.array([0.0, 1.0]), wanted + 0.3 * delayed(30)[:, None]), (15, 19)).s21
    assert error_db(gated, wanted) < 0.2


def test_the_stated_noise_gain_is_what_passes():
    noise = np.random.default_rng(0).normal(size=(401, 800, 2)) @ [1, 1j] * 0.01 / np.sqrt(2)
    gated = apply_gate(Sweep(F, np.arange(800.0), delayed(17)[:, None] + noise), (15, 25))
    passed = np.mean(np.abs(gated.s21 - delayed(17)[:, None]) ** 2, axis=1) / 1e-4
    np.testing.assert_allclose(passed, gated.noise_gain, rtol=0.2)
    assert np.median(passed) < 0.15


@pytest.mark.parametrize("cable_ns", [0, 11, 63])
def test_auto_keeps_the_ringing_and_not_the_stronger_leakage(cable_ns):
    """A resonance of Q = 60, after leakage ten times as strong, which 11 ns of cable put at 17 ns."""
    angle_deg = np.linspace(-60, 60, 25)
    resonance = 1 - 0.8 / (1 + 2j * 60 * (F / 10e9 - 1))
    wanted = np.outer(resonance * delayed(17 + cable_ns), np.sinc((angle_deg + 30) / 12) + 0.05)
    others = 10 * delayed(6 + cable_ns) + 0.3 * delayed(45 + cable_ns)
    sweep = Sweep(F, angle_deg, wanted + others[:, None])
    echoes = find_echoes(sweep, expected_ns=17)
    assert echoes.peak_ns == pytest.approx(17 + cable_ns, abs=0.25)
    assert error_db(apply_gate(sweep, echoes.gate_ns).s21[:, 6], wanted[:, 6]) < 0.1
    clipping = gate_warnings(echoes, (15 + cable_ns, 18 + cable_ns), None)
    assert any("cuts the sample's ringing" in warning for warning in clipping)


@pytest.mark.parametrize(
    ("gate_ns", "warning"),
    [
        ((40, 50), "misses the sample's echo"),
        ((115, 119), "Aliasing"),
        ((16.9, 17.1), "so narrow"),
        ((0, 101), "nothing"),
    ],
)
def test_a_doubtful_gate_is_warned_of(gate_ns, warning):
    assert warning in " ".join(gate_warnings(find_echoes(trace(delayed(17))), gate_ns, None))


def test_a_coarse_frequency_step_aliases_the_diagonal(finite, setup, said):
    result = analyze(finite, setup=setup, gate="auto", uncertainty=False)
    plain = analyze(finite, setup=setup, uncertainty=False)
    assert said(result, "Aliasing")
    assert np.abs(result.illumination_efficiency - plain.illumination_efficiency)[plain.in_band].max() < 0.005


def test_an_uneven_axis_is_not_gated(said):
    uneven = np.geomspace(8e9, 12e9, 101)
    sweep = Sweep(uneven, np.array([0.0]), delayed(17, uneven)[:, None])
    assert said(analyze(sweep, gate=(15, 19)), "not evenly spaced")
    with pytest.raises(InputError, match="not evenly spaced"):
        time_response(sweep)


@pytest.mark.parametrize("text", ["on", "5", "9:3", "1:2:3", "nan:4", "1:inf"])
def test_a_malformed_gate_is_refused(text):
    with pytest.raises(InputError, match="START:STOP"):
        parse_gate(text)


def test_a_background_must_match(finite):
    shifted = replace(finite, angle_deg=finite.angle_deg + 0.1)
    for background, cause in [
        (shifted, "lacks -90°"),
        (replace(finite, frequency_hz=finite.frequency_hz + 1e6), "one frequency axis"),
        (replace(finite, has_phase=False), "needs phase"),
        (finite, "the sweep itself"),
    ]:
        with pytest.raises(InputError, match=cause):
            subtract_background(finite, background)


def test_the_openris_sweep_has_its_beam_at_60_degrees(real_data, said):
    result = analyze(sweep_of(real_data, 120, 4))
    row = np.argmin(np.abs(result.frequency_hz - 3.58e9))
    assert len(result.angle_deg) == 60
    assert 3 * round(result.beam_deg[row] / 3) == 60  # the nearest of its angles
    assert result.s21_db[row].max() == pytest.approx(-44.04, abs=0.005)
    assert said(result, "--angle-offset")
    assert said(result, "Other echoes")


@pytest.mark.parametrize(
    ("case", "rcs_dbsm", "directivity_db"),
    list(zip(CASES, [13.2, 8.8, 7.4], [14.6, 11.8, 10.9], strict=True)),
)
@pytest.mark.parametrize("gate", ["50:70", "auto"])
def test_gated_openris_patterns_match_the_published_ones(real_data, case, rcs_dbsm, directivity_db, gate):
    ranges = Setup(geometry={"tx_range_m": 8.3, "rx_range_m": 8.3})
    result = analyze(sweep_of(real_data, *case), setup=ranges, gain=17, gate=gate)
    row = np.argmin(np.abs(result.frequency_hz - 3.58e9))
    assert rms_from_published_db(real_data, *case, result) < 1.0
    assert result.rcs_dbsm[row].max() == pytest.approx(rcs_dbsm, abs=0.3)
    assert result.directivity_db[row].max() == pytest.approx(directivity_db, abs=0.3)


def test_a_delay_late_in_the_window_is_found(real_data):
    sweep = read_sweep([real_data / "psu-horn-to-horn/Vertical.s2p"])
    assert find_echoes(sweep).peak_ns == pytest.approx(63.07, abs=0.3)
    gated = apply_gate(sweep, (61, 65.5)).s21[np.argmin(np.abs(sweep.frequency_hz - 9e9)), 0]
    assert 20 * np.log10(abs(gated)) == pytest.approx(-33.5, abs=0.3)
