"""The emulated chamber's boards, against the grating equation and the phase gradient's law."""

import numpy as np
import pytest

from labmts.emulators.case_chamber import CaseChamber
from labmts.model.sets.conditions import Conditions
from labmts.model.setup import Setup

ANGLE_DEG, HZ = np.arange(-70, 70.1, 1.0), np.array([10e9])


@pytest.fixture(scope="module")
def s21():
    setup = Setup(
        geometry={"tx_range_m": 20, "rx_range_m": 20},
        vna={"resource": "emulator", "start_ghz": 9.9, "stop_ghz": 10.1},
        surface={"states": ["a"], "targets_deg": {"a": -30}},
        emulator={"noise_db": -300},
    )
    chamber = CaseChamber(setup)

    def take(angles_deg=ANGLE_DEG, **conditions):
        chamber.conditions = Conditions(conditions)
        return np.array([chamber.measure(HZ, angle_deg)[0] for angle_deg in angles_deg])

    return take


@pytest.mark.parametrize(
    ("conditions", "sine"),
    [
        ({"state": "a"}, -0.5),
        ({"state": "a", "incidence": -15}, -0.5 + np.sin(np.radians(15))),
        ({"state": "a", "incidence": -15, "polarisation": "HH"}, np.sin(np.radians(15))),
    ],
)
def test_the_beam_goes_where_the_gradient_sends_it(s21, conditions, sine):
    peak_deg = ANGLE_DEG[np.argmax(np.abs(s21(**conditions)))]
    assert peak_deg == pytest.approx(np.degrees(np.arcsin(sine)), abs=1)


def test_one_bit_is_half_a_turn_and_stripes_make_twin_beams(s21):
    [off], [on] = (s21([0], state=digit * 64) for digit in "0F")
    assert abs(np.angle(on / off, deg=True)) == pytest.approx(180, abs=15)
    twins = np.abs(s21([-14.5, 14.5], state="0F0F" * 16) / off)
    assert twins == pytest.approx(2 / np.pi, rel=0.1)  # a square wave's first harmonic


def test_a_cross_polar_round_is_25_db_down(s21):
    co, cross = (s21([-30], state="a", polarisation=one) for one in ("VV", "VH"))
    assert 20 * np.log10(np.abs(cross / co)) == pytest.approx(-25)
