"""The lean's correction and its two terms, against the sinc of a uniform current."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.corrections import lean
from labmts.analysis.notes import Notes
from tests.analysis.closed_forms import (
    ANGLES,
    WIDTH_M,
    C,
    F,
    bench,
    horns_on_bench,
    reflector,
    says,
    shares,
    state_of,
)

FAR_M = np.full(2, 1e5)
HORNS = horns_on_bench(20.0, tx_taped_m=FAR_M, rx_taped_m=FAR_M)
# Two lines: the target has the power 1, and 10° has 4.
LINES = replace(reflector(20.0, -45.0), s21=np.ones((5, 1)) * ((ANGLES == -45) + 2j * (ANGLES == 10)))


def obliquity(angle_deg, tx_deg=20.0):
    return np.cos(np.radians(tx_deg)) + np.cos(np.radians(angle_deg))


def left(lean_deg, cosines):
    """The share of the power that stays in the plane."""
    return np.sinc(F / C * WIDTH_M * np.radians(lean_deg) * cosines) ** 2


def applied(lean_deg, sweep=LINES, tables=(), **changes):
    setup = bench(20.0, -45.0, **{"geometry": {"lean_deg": lean_deg}} | dict(tables))
    notes, state = Notes(), state_of(sweep, bench(20.0, -45.0), **{"horns": HORNS} | changes)
    return lean.apply(replace(state, run=replace(state.run, setup=setup)), notes), notes


@pytest.mark.parametrize("lean_deg", [1.5, -1.5])
@pytest.mark.parametrize(
    ("scene", "plate_mm", "width_m"),
    [("sample", 200, WIDTH_M), ("plate", 200, 0.2), ("plate", None, WIDTH_M)],
)
def test_each_angle_regains_what_its_own_obliquity_cost(lean_deg, scene, plate_mm, width_m):
    flat = replace(LINES, s21=np.ones((5, 73)), diagonal=np.zeros(73, dtype=bool))
    state, notes = applied(lean_deg, flat, {"analysis": {"plate_width_mm": plate_mm}}, scene=scene)
    expected = np.sinc(np.outer(F / C, obliquity(ANGLES)) * width_m * np.sin(np.radians(lean_deg))) ** 2
    np.testing.assert_allclose(state.sweep.s21**-2, expected, rtol=1e-4)
    assert f"by up to {-10 * np.log10(expected.min()):.2f} dB" in notes.corrections[0]


def test_at_a_finite_range_only_the_leans_own_loss_is_undone_and_the_phase_is_kept():
    k, x_m = 2 * np.pi * F[:, None] / C, WIDTH_M * (np.arange(500) - 249.5) / 500
    upright = np.exp(-0.5j * k * x_m**2 * (1 / 1.5 + 1 / 2))
    tipped = upright * np.exp(1j * k * x_m * np.sin(np.radians(2)) * obliquity(-45))
    state, _ = applied(2.0, horns=horns_on_bench(20.0))
    expected = np.abs(upright.sum(axis=1) / tipped.sum(axis=1))
    np.testing.assert_allclose(state.sweep.s21[:, ANGLES == -45][:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(("lean_deg", "warned"), [(2.9, False), (3.1, True)])
def test_a_correction_of_over_three_decibels_is_doubted(lean_deg, warned):
    assert (left(lean_deg, obliquity(0))[-1] < 0.5) == warned
    assert says(applied(lean_deg)[1].warnings, "set it upright") == warned


def test_the_correction_stops_at_ten_decibels():
    state, notes = applied(7.5)
    np.testing.assert_allclose(np.abs(state.sweep.s21[:, ANGLES == -45]) ** 2, 10)
    assert "by up to 10.00 dB" in notes.corrections[0]


@pytest.mark.parametrize("lean_deg", [0.0, 1.0])
def test_without_a_width_nothing_is_done_and_a_stated_lean_says_so(lean_deg):
    state, notes = applied(lean_deg, tables={"sample": {"width_mm": None}})
    np.testing.assert_array_equal(state.sweep.s21, LINES.s21)
    assert (notes.terms, says(notes.warnings, "needs sample.width_mm")) == ([], bool(lean_deg))


def test_an_upright_sample_is_not_corrected_but_its_lean_is_still_in_doubt():
    _, notes = applied(0.0)
    assert (notes.corrections, [term.basis for term in notes.terms]) == ([], ["lean 0.5°"])


def regained(state, assumed_deg, true_deg, tx_deg=20.0):
    """In (e_il, e_tot, e_p). The last goes by the rms obliquity of the two lines."""
    power = np.abs(state.sweep.s21[:, np.isin(ANGLES, [-45, 10])]) ** 2
    spread = np.sqrt(power @ obliquity(np.array([-45, 10]), tx_deg) ** 2 / power.sum(axis=1))
    total, whole = (left(assumed_deg, one) / left(true_deg, one) for one in (obliquity(-45, tx_deg), spread))
    return np.array([total / whole, total, whole]) - 1


@pytest.mark.parametrize("lean_deg", [0.0, 1.0])
def test_the_truth_lies_higher_if_the_lean_was_greater_than_stated(lean_deg):
    state, notes = applied(lean_deg, tables={"uncertainty": {"lean_deg": 0.4}})
    expected = [regained(state, lean_deg, lean_deg + off_deg) for off_deg in (-0.4, 0, 0.8)]
    np.testing.assert_allclose(shares(state, notes, "lean", [-1, 0, 2]), expected, atol=1e-12)


def test_without_a_geometry_the_transmitter_and_the_sample_are_taken_to_stand_square():
    state, notes = applied(0.0, tables={"geometry": None}, horns=None)
    np.testing.assert_allclose(shares(state, notes, "lean", [2])[0, 0], regained(state, 0, 1, tx_deg=0)[0])


def test_the_doubt_stops_at_ten_decibels_too():
    np.testing.assert_allclose(shares(*applied(0.0), "lean", [15])[0, 1:], 9)


def test_an_angle_counts_by_the_sector_that_it_stands_for():
    """The target's is 15° wide, and that of 5° is 5° wide."""
    angle_deg = np.array([-90.0, -75, -60, -45, -30, -15, 0, 5, 10, 30, 50, 70, 90])
    sweep = replace(reflector(20.0, angle_deg=angle_deg), s21=np.ones((5, 1)) * np.isin(angle_deg, [-45, 5]))
    state, notes = applied(0.0, sweep, horns=horns_on_bench(20.0, angle_deg=angle_deg))
    spread = np.sqrt((15 * obliquity(-45) ** 2 + 5 * obliquity(5) ** 2) / 20)
    np.testing.assert_allclose(shares(state, notes, "lean", [2])[0, 2], 1 / left(1, spread) - 1)


def test_without_a_target_there_is_no_efficiency_to_doubt():
    assert np.isnan(shares(*applied(0.0, tables={"sample": {"target_deg": None}}), "lean", [2])).all()


def test_one_angle_has_no_spread_of_obliquities():
    angle_deg = np.array([-45.0])
    sweep, horns = reflector(20.0, -45.0, angle_deg=angle_deg), horns_on_bench(20.0, angle_deg=angle_deg)
    found = shares(*applied(0.0, sweep, horns=horns), "lean", [2])
    np.testing.assert_allclose(found[0, 1], 1 / left(1, obliquity(-45)) - 1)


@pytest.mark.parametrize("board_model", [None, pytest.fail])
def test_a_fifth_of_the_correction_is_in_doubt_though_a_design_be_at_hand(board_model):
    """Whether the design can be used is not known until the range is corrected."""
    state, notes = applied(2.0, board_model=board_model)
    np.testing.assert_allclose(shares(state, notes, "lean correction"), 0.2 * np.abs(regained(state, 2, 0)))
