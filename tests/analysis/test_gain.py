"""Gain calibrations against the Friis formula written out, and the horn against published data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from labmts import analyze
from labmts.analysis.calibration.friis import check_gain
from labmts.analysis.calibration.horn import horn_optics, pyramidal_horn
from labmts.formats.gain_file import load_gain, save_gain
from labmts.model.errors import InputError
from labmts.model.horn import Gain, Horn, PyramidalHorn
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.workflows.calibration import friis, gain_by_substitution, gain_by_three_antennas

F = np.linspace(8e9, 12e9, 201)
FLANN = PyramidalHorn(
    aperture_h_mm=109.25, aperture_e_mm=79, guide_h_mm=22.86, guide_e_mm=10.16, flare_mm=232.5
)


def bench(range_m=3.0, **horn):
    return Setup(horn=Horn(friis_range_m=range_m, phase_centre={"ghz": [8, 12], "m": [0.1, 0.1]}, **horn))


def link(first_dbi, second_dbi, range_m=3.0, echo=0.0):
    wavelength = 299_792_458 / F
    s21 = 10 ** ((first_dbi + second_dbi) / 20) * wavelength / (4 * np.pi * (range_m + 0.2))
    s21 = (
        s21
        * np.exp(-2j * np.pi * (range_m + 0.2) / wavelength)
        * (1 + echo * np.exp(-2j * np.pi * F * 13e-9))
    )
    return Sweep(F, None, s21[:, None])


def test_one_known_horn_gives_the_other_and_keeps_both(tmp_path):
    friis(bench(), source=link(21, 15), known_gain=15.0, output=tmp_path / "gain.csv")
    gain = load_gain(tmp_path / "gain.csv")
    np.testing.assert_allclose(
        [gain.gain_dbi, gain.other_gain_dbi, gain.mean_dbi], np.outer([21, 15, 18], F > 0)
    )


def test_a_known_horn_is_not_extrapolated():
    with pytest.raises(InputError, match="not extrapolated"):
        friis(bench(), source=link(21, 15), known_gain=Gain(F[5:], np.full(196, 15.0)))


def test_three_antennas():
    pair, third = gain_by_three_antennas(bench(), link(20, 17), link(20, 12), link(17, 12))
    found = [pair.gain.gain_dbi, pair.gain.other_gain_dbi, third.gain_dbi]
    np.testing.assert_allclose(found, np.outer([20, 17, 12], F > 0))


def test_substitution():
    np.testing.assert_allclose(gain_by_substitution(link(9, 16), link(9, 22), 16.0).gain.gain_dbi, 22)


def test_traces_on_different_axes_are_refused():
    with pytest.raises(InputError, match="one frequency axis"):
        gain_by_substitution(link(9, 16), Sweep(F + 1e6, None, link(9, 22).s21), 16.0)


def test_the_largest_difference_from_the_datasheet(tmp_path, said):
    save_gain(Gain(np.array([9e9, 10e9, 11e9]), np.array([20.1, 19.3, 20.0])), tmp_path / "sheet.csv")
    found = friis(bench(datasheet=tmp_path / "sheet.csv"), source=link(20, 20))
    assert found.largest_difference_db == pytest.approx(0.7)
    assert found.largest_difference_hz == 10e9
    assert said(found.gain, "only where they overlap")
    assert said(found.gain, "+0.70 dB at 10 GHz")


@pytest.mark.parametrize(
    ("setup", "trace", "warning"),
    [
        (bench(), link(-20, -20), "implausible"),
        (bench(pyramidal=FLANN), link(24, 24), "implausible"),
        (bench(0.5), link(20, 20, 0.5), "too short"),
        (bench(0.8, pyramidal=FLANN), link(18, 18, 0.8), "reaches 0.96 m"),
        (Setup(horn=Horn(friis_range_m=3)), link(20, 20), "phase centre is taken to lie in"),
        (bench(), link(20, 20, echo=0.3), "--gate auto"),
    ],
)
def test_a_doubtful_gain_is_warned_of(setup, trace, warning, said):
    assert said(friis(setup, source=trace).gain, warning)


def test_a_doubtful_gain_stays_doubtful_in_its_file(tmp_path, said):
    friis(bench(0.5), source=link(20, 20, 0.5), output=tmp_path / "gain.csv")
    assert said(load_gain(tmp_path / "gain.csv"), "too short")
    (tmp_path / "gain.csv.warnings.txt").unlink()
    assert said(load_gain(tmp_path / "gain.csv"), "gave 1 warning.")


def test_a_gate_takes_the_ripple_out_of_the_gain():
    gain = friis(bench(), source=link(20, 20, echo=0.3), gate="auto").gain
    assert np.abs(gain.gain_dbi - 20).max() < 0.02
    assert gain.warnings == ()


@pytest.mark.parametrize("gate", ["auto", "off"])
def test_a_gain_file_records_its_gate(tmp_path, gate):
    friis(bench(), source=link(20, 20), gate=gate, output=tmp_path / "gain.csv")
    gain = load_gain(tmp_path / "gain.csv")
    assert gain.gated == gain.source.endswith(", gated") == (gate == "auto")


@pytest.mark.parametrize(("name", "gated"), [("gain-v1.csv", False), ("gain-v2.csv", True)])
def test_only_version_2_of_a_gain_file_is_gated(name, gated):
    assert load_gain(Path(__file__).parents[1] / "samples" / name).gated == gated


def test_a_gate_that_could_not_be_applied_is_not_recorded(said):
    trace = link(20, 20, echo=0.3)
    gain = friis(
        bench(), source=replace(trace, s21=np.abs(trace.s21) + 0j, has_phase=False), gate="auto"
    ).gain
    assert (gain.gated, gain.source) == (False, "Friis, equal horns")
    assert said(gain, "The gain ripples by ±1.3")


@pytest.mark.parametrize(("echo", "count"), [(0.0, 0), (0.008, 0), (0.02, 1), (0.3, 1)])
def test_the_ripple_of_an_echo_is_warned_of_once(echo, count, said):
    """A share of 0.02 moves |S21| by 0.174 dB, and each horn's gain by half of that."""
    gain = friis(bench(), source=link(20, 20, echo=echo)).gain
    assert len(gain.warnings) == count
    assert said(gain, "±0.09 dB every 77 MHz, as an echo 13.0 ns late") == (echo == 0.02)


def test_noise_is_not_taken_for_ripple():
    noisy = Gain(F, 20 + np.random.default_rng(0).normal(0, 0.3, len(F)))
    assert check_gain(noisy, Horn()).gain.warnings == ()


@pytest.mark.parametrize(
    ("trace", "words"), [(link(45, 45), "implausible"), (link(20, 20, echo=0.02), "ripples")]
)
def test_an_analysis_gives_a_warning_about_its_gain_once(tmp_path, trace, words):
    gain = friis(bench(), source=trace, output=tmp_path / "gain.csv").gain
    sweep = Sweep(F[10:], np.arange(2.0), np.tile(link(0, 0).s21[10:], 2))
    for given in (gain, tmp_path / "gain.csv", replace(gain, warnings=())):
        assert sum(words in text for text in analyze(sweep, gain=given, uncertainty=False).warnings) == 1


def test_a_gain_file_is_not_overwritten(tmp_path):
    (tmp_path / "gain.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        friis(bench(), source=link(20, 20), output=tmp_path / "gain.csv")
    assert (tmp_path / "gain.csv").read_text() == "mine"


def test_dimensions_give_the_phase_centre():
    """The reference values come from a separate evaluation of the same aperture model."""
    frequency_hz = np.array([8.5e9, 12e9])
    e_plane, h_plane = pyramidal_horn(FLANN, frequency_hz).phase_centre_m
    np.testing.assert_allclose(1e3 * np.array([e_plane, h_plane]), [[12.9, 25.9], [20.4, 40.5]], atol=0.1)
    optics = horn_optics(Horn(pyramidal=FLANN), frequency_hz)
    np.testing.assert_allclose(optics.phase_centre_m, (e_plane + h_plane) / 2)
    assert optics.warnings == ()


def test_the_horn_model_gives_the_flann_datasheet(real_data):
    sheet = np.genfromtxt(real_data / "flann-xband-horn/datasheet_table.csv", delimiter=",", names=True)
    model = pyramidal_horn(FLANN, sheet["freq_GHz"] * 1e9)
    assert np.abs(model.gain_dbi - sheet["gain_dBi"]).max() < 0.02


@pytest.mark.parametrize("megahertz", [8500, 9000, 10000, 12000])
def test_the_horn_model_gives_the_measured_taper(real_data, megahertz):
    """At 5° off boresight, about twice the angle of a sample's edge."""
    rows = np.loadtxt(
        real_data / f"flann-xband-horn/Flann16240-20_CBC_FF_dir_{megahertz:06d}.CSV", skiprows=13
    )

    def level_db(polarisation, theta):
        chosen = (rows[:, 0] == polarisation) & (rows[:, 1] == theta) & (rows[:, 2] % 180 == polarisation)
        return 10 * np.log10(np.mean(rows[chosen, 3] ** 2 + rows[chosen, 4] ** 2))

    measured_db = np.mean([level_db(plane, 5) - level_db(plane, 0) for plane in (0, 90)])
    beam_rad = horn_optics(Horn(pyramidal=FLANN), np.array([megahertz * 1e6])).beam_rad[0]
    assert 20 * np.log10(np.exp(-((np.radians(5) / beam_rad) ** 2))) == pytest.approx(measured_db, abs=0.2)


def test_friis_gives_the_beacon_values(real_data, said):
    trace = real_data / "beacon-two-antenna/beacon_txtx_s21_logmag.csv"
    gain = friis(Setup(horn=Horn(friis_range_m=15.24)), source=trace).gain
    found = np.interp([50.05e6, 74.85e6, 99.96e6, 137.47e6], gain.frequency_hz, gain.gain_dbi)
    np.testing.assert_allclose(found, [-19.438, -18.139, -10.722, -1.385], atol=1e-3)
    assert said(gain, "implausible")


def test_an_uncalibrated_link_is_not_believed(real_data, said):
    gain = friis(bench(), source=real_data / "psu-horn-to-horn/Vertical.s2p").gain
    assert said(gain, "too short") or said(gain, "implausible")
