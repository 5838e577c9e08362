"""Which echo is the sample's, and how far the automatic gate opens, in chambers of pure delays."""

import numpy as np
import pytest

from labmts.analysis.time_domain.echoes import find_echoes
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import delayed, white_noise

F = 8e9 + 10e6 * np.arange(200)  # repeats every 100 ns, and resolves 0.5 ns
LOBE = np.array([0.1, 0.3, 1.0, -0.4, 0.2, 0.1])


def chamber(varying, fixed=(), pattern=LOBE, noise_power=1e-6, frequency_hz=F):
    """Amplitudes by delay: of echoes that follow `pattern` over the angles, and of those that do not."""
    s21 = white_noise((len(frequency_hz), len(pattern)), noise_power)
    for echoes, shape in [(varying, pattern), (dict(fixed), np.ones_like(pattern))]:
        for time_ns, amplitude in echoes.items():
            s21 += amplitude * np.outer(delayed(time_ns, frequency_hz), shape)
    return Sweep(frequency_hz, np.arange(len(pattern), dtype=float), s21)


def ringing(time_ns, level_db, noise_power):
    """Delays of these levels, each with another phase at each of 100 angles."""
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((len(time_ns), 100)))
    s21 = delayed(time_ns, F[:, None]) * 10 ** (level_db / 20) @ phases
    return Sweep(F, np.arange(100.0), s21 + white_noise(s21.shape, noise_power))


@pytest.mark.parametrize("time_ns", [0.0, 0.25, 20.0, 63.75, 99.75])
def test_a_lone_echo_is_found_with_its_power_and_the_noise(time_ns):
    pattern = np.tile(LOBE, 10)
    echoes = find_echoes(chamber({time_ns: 1}, pattern=pattern))
    assert (echoes.peak_ns, echoes.rival_ns) == (pytest.approx(time_ns), None)
    assert echoes.power.max() == pytest.approx(np.mean(LOBE**2), rel=1e-3)
    assert echoes.noise_power == pytest.approx(1e-6, rel=0.25)
    start, stop = echoes.gate_ns
    assert 0.75 <= time_ns - start <= 3
    assert 1.5 <= stop - time_ns <= 7


@pytest.mark.parametrize(("angles", "peak_ns"), [(2, 6), (3, 20), (5, 20)])
def test_from_three_angles_an_echo_that_never_changes_is_not_the_sample(angles, peak_ns):
    assert find_echoes(chamber({20: 1}, {6: 10}, LOBE[:angles])).peak_ns == pytest.approx(peak_ns)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_if_nothing_changes_the_strongest_echo_is_taken(scale):
    assert find_echoes(chamber({}, {6: scale, 20: 3 * scale}, noise_power=0)).peak_ns == pytest.approx(20)
    faint = chamber({20: 1e-3 * scale}, {6: scale}, noise_power=0)
    assert find_echoes(faint).peak_ns == pytest.approx(20)


def test_a_change_as_small_as_a_files_rounding_is_none():
    assert find_echoes(chamber({20: 1e-7}, {6: 1}, noise_power=0)).peak_ns == pytest.approx(6)


@pytest.mark.parametrize("phase", [1j, (1 + 1j) / 2**0.5, -1])
def test_the_phase_of_an_echo_does_not_count(phase):
    assert find_echoes(chamber({20: phase, 40: 0.5})).peak_ns == pytest.approx(20)


def test_a_sample_whose_delay_wanders_by_a_cell_is_still_one_echo():
    signs, first_half = (-1.0) ** np.arange(40), np.arange(40) < 20
    sweep = chamber({40: 1}, pattern=signs)
    sweep.s21[:] += 1.4 * signs * np.where(first_half, delayed(19.5, F)[:, None], delayed(20.5, F)[:, None])
    assert find_echoes(sweep).peak_ns == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("time_ns", [19.25, 20.75])
def test_a_fixed_echo_on_the_samples_flank_does_not_move_its_peak(time_ns):
    assert find_echoes(chamber({20: 1}, {time_ns: 10})).peak_ns == pytest.approx(20)


def test_a_flash_at_one_angle_is_not_the_sample():
    sweep = chamber({20: 1}, pattern=np.tile(LOBE, 40))
    sweep.s21[:, 7] += 40 * delayed(40, F)
    assert find_echoes(sweep).peak_ns == pytest.approx(20)


@pytest.mark.parametrize(
    ("echoes", "expected_ns", "peak_ns"),
    [
        ({10: 3, 20: 1}, None, 10),
        ({10: 3, 20: 1}, 20, 20),
        ({10: 3, 90: 1}, 20, 90),
        ({10: 6, 20: 1}, 20, 20),
        ({10: 7, 20: 1}, 20, 10),
        ({17.25: 1.1, 40: 1}, 20, 17.25),
        ({16.25: 1.1, 40: 1}, 20, 40),
        ({0.5: 1}, 1, 0.5),
        ({99: 1}, 1, 99),
        ({20: 1}, 75, 120),
        ({30: 1}, 75, 30),
        ({30: 3, 60: 1}, 140, 130),
        ({95: 1}, 140, 95),
        ({85: 1}, 140, 185),
    ],
)
def test_the_sample_is_no_earlier_than_the_ranges_allow_unless_nothing_else_is(echoes, expected_ns, peak_ns):
    """2 ns and two cells are allowed. A folded delay is put within half a period of the expected one."""
    assert find_echoes(chamber(echoes), expected_ns).peak_ns == pytest.approx(peak_ns)


@pytest.mark.parametrize("rival_ns", [5.0, 30.0, 77.25])
@pytest.mark.parametrize(("margin", "named"), [(1.1, True), (0.9, False)])
@pytest.mark.parametrize(("angles", "step_deg", "share"), [(6, 20, 1 / 2), (6, 1, 1 / 8), (4, 1, 1 / 32)])
def test_the_shorter_the_scan_the_weaker_a_rival_may_be(rival_ns, margin, named, angles, step_deg, share):
    sweep = chamber({20: 3, rival_ns: 3 * (share * margin) ** 0.5}, pattern=LOBE[:angles])
    echoes = find_echoes(Sweep(F, step_deg * sweep.angle_deg, sweep.s21))
    assert (echoes.peak_ns, echoes.rival_ns) == pytest.approx((20, rival_ns if named else None))


def test_an_echo_that_loses_by_its_timing_alone_is_a_rival():
    echoes = find_echoes(chamber({10: 3, 20: 1}), 20)
    assert (echoes.peak_ns, echoes.rival_ns) == pytest.approx((20, 10))


def test_a_sample_that_does_not_vary_is_a_rival_where_the_ranges_put_it():
    assert find_echoes(chamber({40: 0.1}, {20: 1}), 20).rival_ns == pytest.approx(20)
    assert find_echoes(chamber({}, {6: 1, 20: 1}), 20).peak_ns == pytest.approx(20)


def test_the_gate_ends_in_the_valleys_beside_its_neighbours():
    start, stop = find_echoes(chamber({20: 1}, {15: LOBE.std(), 26: LOBE.std()})).gate_ns
    assert 16.5 < start < 19
    assert 22 < stop < 24.5


@pytest.mark.parametrize(("noise_power", "fades_db"), [(1e-2, 43), (1e-4, 50), (0, 50)])
def test_the_gate_stays_open_until_the_ringing_is_lost_in_the_noise_or_harmless(noise_power, fades_db):
    """It loses 2 dB a nanosecond from 1 in its first cell. The noise in a cell is a 200th of its power."""
    after_ns = np.arange(0, 60, 0.5)
    assert (
        find_echoes(ringing(20 + after_ns, -2 * after_ns, noise_power)).gate_ns[1] > 20 + 0.9 * fades_db / 2
    )


def test_the_gate_never_laps_itself():
    after_ns = np.arange(-30, 70, 0.5)
    start, stop = find_echoes(ringing(50 + after_ns, np.minimum(0.9 * after_ns, -0.4 * after_ns), 0)).gate_ns
    assert 25 < start < 50 < stop < start + 100


def test_an_echo_barely_above_the_noise_still_gets_a_gate_of_three_cells():
    start, stop = find_echoes(chamber({20: 1}, pattern=np.tile(LOBE, 100), noise_power=12)).gate_ns
    assert 17 < start < 19.25
    assert 20.75 < stop < 23
