"""The automatic gate in chambers whose paths are written out, and its doubts about them."""

import numpy as np
import pytest

import labmts
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.workflows.importing import read_sweep
from tests.analysis.closed_forms import C, says, white_noise
from tests.support.openris import sweep_of

F = np.linspace(9e9, 11e9, 101)  # repeats every 50 ns, and resolves 0.5 ns
ANGLES = np.arange(-90.0, 91, 5)
RANGE_M = 2.0


def along(path_m, frequency_hz=F):
    return np.exp(-2j * np.pi * frequency_hz[:, None] * path_m / C)


def board(angle_deg=ANGLES, beam_deg=-30, frequency_hz=F):
    lobes = np.sinc(5 * (np.sin(np.radians(angle_deg)) - np.sin(np.radians(beam_deg))))
    return lobes * along(2 * RANGE_M, frequency_hz)


def direct(tx_deg, angle_deg=ANGLES, frequency_hz=F):
    return along(2 * RANGE_M * np.abs(np.sin(np.radians(angle_deg - tx_deg) / 2)), frequency_hz)


def wall(behind_m, angle_deg=ANGLES):
    return along(np.abs(RANGE_M * (1 + np.exp(1j * np.radians(angle_deg))) + 2 * behind_m))


def gated(s21, angle_deg=ANGLES, tx_deg=0, frequency_hz=F, gate="auto", uncertainty=False, **options):
    geometry = None if tx_deg is None else {"tx_deg": tx_deg, "tx_range_m": RANGE_M, "rx_range_m": RANGE_M}
    setup = Setup(geometry=geometry, sample={"length_mm": 150, "width_mm": 150, "target_deg": -30})
    sweep = Sweep(frequency_hz, angle_deg, s21 + white_noise(s21.shape, 1e-8))
    return labmts.analyze(
        sweep, setup=setup, gate=gate, gain=20, range_correction="off", uncertainty=uncertainty, **options
    )


def rms_db(level_db, truth):
    shown = np.abs(truth) > 0.1 * np.abs(truth).max(axis=1, keepdims=True)
    return np.sqrt(np.mean((level_db[shown] - 20 * np.log10(np.abs(truth[shown]))) ** 2))


def doubts(result):
    return [text for text in result.warnings if "doubt" in text or "separate" in text or "likely" in text]


@pytest.mark.parametrize("tx_deg", [0, None])
@pytest.mark.parametrize("cable_m", [0, 7, 13])
def test_stronger_echoes_of_each_kind_are_left_out_whatever_the_cables(tx_deg, cable_m):
    others = 3 * direct(0) + 2 * wall(2.5) + 10 * along(0.3) + 1.5 * along(4.9)
    result = gated((board() + others) * along(cable_m), tx_deg=tx_deg)
    assert rms_db(result.level_db, board()) < 0.3


@pytest.mark.parametrize("tx_deg", [0, None])
def test_a_short_scan_does_not_take_the_wall_for_the_sample(tx_deg):
    angle_deg = np.arange(-38.0, -21, 2)
    result = gated(board(angle_deg) + 3 * wall(1.5, angle_deg), angle_deg, tx_deg)
    assert rms_db(result.level_db, board(angle_deg)) < 0.05
    assert doubts(result) == []


@pytest.mark.parametrize("step_deg", [5, 2.5])
def test_a_short_scan_does_not_take_an_echo_that_moves_for_the_sample(step_deg):
    """The direct path and its twin from the floor beat, and so have lobes."""
    angle_deg = np.arange(-35.0, -19, step_deg)
    twins = direct(0, angle_deg) * (1 + np.exp(0.5j * angle_deg))
    result = gated(board(angle_deg) + twins, angle_deg, None)
    assert rms_db(result.level_db, board(angle_deg)) < 0.05


@pytest.mark.parametrize("pattern", [board(beam_deg=40), 0.3 * along(2 * RANGE_M)])
def test_a_resonance_keeps_its_ringing_even_with_a_pattern_of_its_own(pattern):
    """A quality factor of 100 rings for 3.2 ns in each neper."""
    truth = board() + pattern / (1 + 200j * (F[:, None] / 10.2e9 - 1))
    result = gated(truth + direct(0))
    assert rms_db(result.level_db, truth) < 0.1
    assert doubts(result) == []


def test_a_body_off_the_axis_is_followed_round():
    angle_deg = np.arange(0.0, 360, 10)
    truth = (1.2 + np.cos(np.radians(3 * angle_deg))) * along(4 + 0.4 * np.cos(np.radians(angle_deg)))
    result = labmts.analyze(Sweep(F, angle_deg, truth + 10 * along(0.1) + along(7)), gate="auto")
    assert rms_db(result.level_db, truth) < 0.1


@pytest.mark.parametrize("gate", ["auto", (12.5, 16)])
def test_angles_where_the_direct_path_joins_the_sample_are_named_and_less_certain(gate):
    """From 70°, the direct path leads by 0.2 ns at -90°, 0.8 ns at -70° and 1.8 ns at -50°."""
    clean, spoilt = (
        gated(board() + level * direct(70), tx_deg=70, gate=gate, uncertainty=True) for level in (0, 0.3)
    )
    assert doubts(clean) == []
    assert "direct path" not in clean.uncertainty["power_efficiency"].contributions
    last_deg = float(doubts(spoilt)[0].partition("from the sample at -90° to ")[2].partition("°")[0])
    wrong = np.abs(10 ** (spoilt.level_db / 20) - np.abs(board())).mean(axis=0) > 0.03
    assert ANGLES[wrong].max() <= last_deg <= -50
    for name in ("illumination_efficiency", "power_efficiency"):
        error = np.abs(getattr(spoilt, name) - getattr(clean, name))
        stated = spoilt.uncertainty[name].contributions["direct path"]
        assert np.mean(error < 2 * stated) > 0.9
        assert np.median(stated) < 5 * np.median(error)


def test_a_background_takes_the_direct_path_and_its_warning_away():
    empty = Sweep(F, ANGLES, direct(70))
    assert doubts(gated(board() + empty.s21, tx_deg=70, background=empty)) == []


def test_a_direct_path_that_folds_into_the_gate_is_named():
    coarse = np.linspace(8e9, 12e9, 41)  # repeats every 10 ns
    result = gated(board(frequency_hz=coarse) + 0.3 * direct(0, frequency_hz=coarse), frequency_hz=coarse)
    assert says(doubts(result), "folds into the gate")


def test_an_echo_within_the_ringing_is_in_doubt():
    truth = board() * (1 + 1 / (1 + 100j * (F[:, None] / 10e9 - 1)))
    result = gated(truth + 0.05 * along(4.9), uncertainty=True)
    assert says(doubts(result), "The echo at 16.4 ns is in doubt")  # 16.34 ns, to the nearest quarter
    assert result.uncertainty["total_efficiency"].contributions["gate"].min() > 0


def test_an_echo_without_lobes_is_in_doubt():
    angle_deg = np.arange(-38.0, -21, 2)
    assert says(doubts(gated(3 * wall(1.5, angle_deg), angle_deg, None)), "has no lobes")


def test_a_walls_echo_that_runs_through_the_samples_is_in_doubt():
    angle_deg = np.arange(-50.0, -9, 2)
    crossing = 0.3 * along(4.7 + 0.02 * (angle_deg + 30))
    result = gated(board(angle_deg) + crossing, angle_deg)
    assert rms_db(result.level_db, board(angle_deg)) > 1
    assert says(doubts(result), "it moves by")


@pytest.mark.parametrize("resonance_hz", [9.06e9, 10.95e9])
def test_a_resonance_that_the_window_hides_is_named_with_a_gate_that_keeps_it(resonance_hz):
    truth = board() + board(beam_deg=40) / (1 + 400j * (F[:, None] / resonance_hz - 1))
    s21 = truth + white_noise(truth.shape, 1e-5) + 0.1 * along(9)
    result = gated(s21, uncertainty=True)
    assert rms_db(result.level_db, truth) > 0.5
    (warning,) = doubts(result)
    assert float(warning.partition("near ")[2].split()[0]) == pytest.approx(resonance_hz / 1e9, abs=0.05)
    longer = gated(s21, gate=warning.partition("--gate ")[2].partition(",")[0])
    assert rms_db(longer.level_db, truth) < rms_db(result.level_db, truth) / 2
    stated = result.uncertainty["illumination_efficiency"].contributions["cut ringing"]
    assert F[stated.argmax()] == pytest.approx(resonance_hz, abs=0.06e9)
    assert np.median(stated) == 0


def test_a_walls_echo_close_behind_the_samples_on_a_short_scan_is_in_doubt():
    """It lies 2 ns, or four cells, behind."""
    angle_deg = np.arange(-46.0, -13, 2)
    truth = board(angle_deg) * (1 + 1 / (1 + 30j * (F[:, None] / 10e9 - 1)))
    result = gated(truth + 0.2 * along(4.6 + 0.002 * (angle_deg + 30)), angle_deg, uncertainty=True)
    assert rms_db(result.level_db, truth) > 1
    (warning,) = (text for text in doubts(result) if "hardly changes with the angle" in text)
    assert float(warning.split()[3]) == pytest.approx(4.6e9 / C, abs=0.3)
    assert doubts(gated(truth, angle_deg)) == []


def test_a_mounts_echo_at_the_samples_own_delay_is_in_doubt():
    result = gated(board() + 0.1 * along(2 * RANGE_M + 0.05))
    assert rms_db(result.level_db, board()) > 1
    assert says(doubts(result), "like the echo of a wall or a mount")


def test_the_outdoor_sweep_leaves_out_the_direct_path_at_grazing(real_data):
    """The tile's echo begins near 56 ns, and at 0° the direct path arrives at 50 ns."""
    start, stop = labmts.analyze(sweep_of(real_data, 120, 5), gate="auto", uncertainty=False).gate_ns
    assert 53 < start < 56
    assert 66 < stop < 80


def test_the_wing_is_gated_without_the_fixed_echo_behind_it(real_data):
    sweep = read_sweep(real_data / "wing-rcs-kband/wing", parameter="S12", angle_scale=0.9)
    setup = Setup(geometry={"tx_range_m": 2.7, "rx_range_m": 2.7})
    result = labmts.analyze(sweep, setup=setup, gain=25.5, gate="auto", uncertainty=False)
    assert 17.5 < result.gate_ns[0] < 18.8
    assert 19.8 < result.gate_ns[1] < 21.1
    assert not says(result.warnings, "resonance")  # that echo's level varies by 12 dB over the band
    rcs_dbsm = result.rcs_dbsm[np.argmin(np.abs(result.frequency_hz - 22.25e9))]
    assert rcs_dbsm[np.isin(result.angle_deg, [0, 90, 180])] == pytest.approx([9.4, -6.8, 2.4], abs=0.5)
