"""Real instruments' files, against values computed without labmts."""

import numpy as np
import pytest
import skrf

from labmts.formats.gain_file import load_gain
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.errors import InputError
from labmts.workflows.importing import read_sweep


def level_db(value):
    return 20 * np.log10(np.abs(value))


def at(frequency_hz, axis):
    index = np.abs(np.asarray(axis) - frequency_hz).argmin()
    assert axis[index] == pytest.approx(frequency_hz, rel=1e-6)
    return index


@pytest.mark.parametrize(
    ("name", "parameter", "points", "frequency_hz", "db", "phase_deg"),
    [
        ("scikit-rf/resonator_36mm.s2p", None, 401, 3e9, -64.267, -41.21),
        ("scikit-rf/Agilent_E5071B.s4p", None, 205, 2.245e9, -59.866, 102.49),
        ("scikit-rf/hfss_twoport.s2p", None, 101, 92.5e9, -0.154, -134.98),
        ("scikit-rf/BFU520_05V0_010mA_NF_SP.s2p", None, 37, 1.1e9, 16.831, 86.28),
        ("scikit-rf/ansys.ts", None, 1, 0, -68.104, None),
        ("scikit-rf/test_2p_only_freq_VAR.cti", None, 249, 38e9, -0.395, -10.85),
        ("scikit-rf/test_1p_citi_2_ri.cti", None, 5, 3, -49.144, 170.31),
        ("scikit-rf/test_1p_citi_2_ri.cti", "S11", 5, 3, -49.144, 170.31),
        ("nanovna-saver/valid.s2p", None, 1020, 450.691364e6, -3.411, -21.79),
        ("yadg/VNA_radial_middle.s2p", None, 99, 1470.025451e6, -10.839, -158.34),
        ("yadg/picovna.s1p", None, 96, 3e9, level_db(1.00233), 80.10),
        ("librevna/Mini-circuits_VAT-10+.s2p", None, 501, 3.0005e9, -10.099, 163.39),
        ("rs-zna/touchstone.s2p", None, 801, 550e6, -0.337, 173.53),
        ("rs-zna/s21-magnitude-dB.csv", None, 801, 550e6, -0.337, None),
        ("rs-csv/s41saturatedFarm30cm.csv", "S41", 500, 1.603446e9, -68.166, None),
        ("rs-csv/s41saturatedFarm30cm.csv", "Trc2_S41", 500, 1.603446e9, -68.166, None),
        ("../psu-horn-to-horn/Vertical.s2p", None, 961, 9e9, -33.232, -59.19),
        ("../psu-horn-to-horn/Vertical.s2p", "S41", 961, 9e9, -33.232, -59.19),
        ("../slot-grid-xband/2024-keysight/sansgrid.s2p", None, 401, 10e9, -40.465, 29.66),
        ("../slot-grid-xband/2025-anritsu/withoutgrid.s2p", None, 401, 10e9, -37.710, 151.02),
    ],
)
def test_check_values(cli, real_data, name, parameter, points, frequency_hz, db, phase_deg):
    options = ["--parameter", parameter] if parameter else []
    shown = cli("show", real_data / "instrument-exports" / name, "--json", *options).json()
    assert shown["angle_deg"] is None
    assert np.shape(shown["real"]) == (points, 1)
    index = at(frequency_hz, shown["frequency_hz"])
    value = complex(shown["real"][index][0], shown["imag"][index][0])
    assert level_db(value) == pytest.approx(db, abs=5e-4)
    if phase_deg is not None:
        assert np.angle(value, deg=True) == pytest.approx(phase_deg, abs=5e-3)


@pytest.mark.parametrize("name", ["helic_example_6ports_V2.ts", "Agilent_E5071B.s4p", "ansys.ts"])
def test_every_slot_agrees_with_scikit_rf(real_data, name):
    path = real_data / "instrument-exports/scikit-rf" / name
    network = skrf.Network(str(path))
    for receiving, driven in np.ndindex(network.s.shape[1:]):
        sweep = read_sweep(path, parameter=f"S{receiving + 1}{driven + 1}")
        np.testing.assert_allclose(sweep.frequency_hz, network.f)
        np.testing.assert_allclose(sweep.s21[:, 0], network.s[:, receiving, driven], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "peak_db", "angles"), [("cst/efelt-vinkler.txt", 54.92, 360), ("hfss/Dipolo.csv", 2.449, 180)]
)
def test_pattern_exports(cli, real_data, name, peak_db, angles):
    path = real_data / "instrument-exports" / name
    shown = cli("show", path, "--json").json()
    assert len(shown["angle_deg"]) == angles
    assert np.max(shown["level_db"]) == pytest.approx(peak_db, abs=5e-4)
    assert level_db(np.max(shown["real"])) == pytest.approx(peak_db, abs=5e-4)
    with pytest.raises(InputError, match="does not state its frequency"):
        load_pattern(path)
    pattern = load_pattern(path, frequency_hz=1e10)
    total = np.trapezoid(10 ** (pattern.directivity_db[0] / 10), np.radians(pattern.angle_deg))
    assert total == pytest.approx(2 * np.pi)
    assert pattern.rcs_dbsm is None


def test_one_configuration_of_a_bistatic_sweep_imports(cli, real_data, tmp_path):
    folder, run = real_data / "openris-bistatic/tx_120_VV", tmp_path / "run.labmts"
    refused = cli("import", folder, "-o", run, "--parameter", "S43")
    assert refused.code == 2
    assert "repeated" in refused.err
    assert f'"{folder.as_posix()}/rx_*/4.csv"' in refused.err
    assert "--parameter S43" in cli("import", folder / "rx_*/4.csv", "-o", run).err
    assert not run.exists()

    assert cli("import", folder / "rx_*/4.csv", "-o", run, "--parameter", "S43").code == 0
    sweep = read_sweep(run)
    levels = level_db(sweep.s21[at(3.58e9, sweep.frequency_hz)])
    assert len(sweep.angle_deg) == 60
    assert sweep.angle_deg[levels.argmax()] == 60
    assert levels.max() == pytest.approx(-44.04, abs=5e-3)


def test_a_turntable_counted_in_grads_with_the_signal_in_s12(real_data):
    folder = real_data / "wing-rcs-kband/wing"
    with pytest.raises(InputError, match=r"--angle-scale 0\.9"):
        read_sweep(folder)
    assert "--parameter S12" in " ".join(read_sweep(folder, angle_scale=0.9).warnings)
    sweep = read_sweep(folder, parameter="S12", angle_scale=0.9)
    levels = dict(zip(sweep.angle_deg, level_db(sweep.s21[at(22.25e9, sweep.frequency_hz)]), strict=True))
    assert list(levels) == list(range(-162, 181, 18))
    assert [levels[0], levels[90], levels[180]] == pytest.approx([-26.90, -42.95, -33.93], abs=5e-3)
    (warning,) = sweep.warnings
    assert "wing400" in warning


def test_placeholders_and_a_missing_correction_are_reported(real_data):
    path = real_data / "psu-horn-to-horn/Vertical.s2p"
    assert "correction was off" in read_sweep(path).warnings[0]
    assert "S12 is a placeholder" in " ".join(read_sweep(path, parameter="S12").warnings)


def test_magnitude_and_phase_in_separate_files(real_data):
    magnitude, phase = sorted((real_data / "beacon-two-antenna").glob("*.csv"))
    both, alone = read_sweep([phase, magnitude]), read_sweep(magnitude)
    assert (both.has_phase, alone.has_phase) == (True, False)
    np.testing.assert_allclose(np.abs(both.s21), alone.s21.real)
    assert np.angle(both.s21[1, 0], deg=True) == pytest.approx(-26.4279, abs=1e-4)
    path_loss_db = level_db(4 * np.pi * 15.24 * 99.96e6 / 299_792_458)
    gain_dbi = (level_db(both.s21[at(99.96e6, both.frequency_hz), 0]) + path_loss_db) / 2
    assert gain_dbi == pytest.approx(-10.722, abs=5e-4)
    with pytest.raises(InputError, match="only the phase"):
        read_sweep(phase)


def test_a_long_table_round_a_full_turn(real_data):
    sweep = read_sweep(real_data / "nanovna-turntable")
    levels = level_db(sweep.s21[at(2.4e9, sweep.frequency_hz)])
    assert sweep.s21.shape == (101, 72)
    assert sweep.angle_deg[levels.argmax()] == 220 - 360
    assert levels.max() == pytest.approx(-5.882, abs=5e-4)


def test_a_datasheet(real_data):
    gain = load_gain(real_data / "flann-xband-horn/datasheet_table.csv")
    assert gain.gain_dbi[at(9e9, gain.frequency_hz)] == 18.70
