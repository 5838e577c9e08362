"""Which sets of angles are enough for an integral or a fit, on both sides of each limit."""

import numpy as np
import pytest

from labmts.analysis.coverage import coverage
from tests.analysis.closed_forms import C, says


def every(step, first=-90.0, last=90.0, without=(0, 0)):
    angle_deg = np.linspace(first, last, round((last - first) / step) + 1)
    return angle_deg[(angle_deg <= without[0]) | (angle_deg >= without[1])]


def judged(angle_deg, wavelengths=None, target_deg=None):
    return coverage(angle_deg, 2 * C, wavelengths and wavelengths / 2, target_deg)


def test_a_dense_sweep_of_the_front_passes_without_a_word():
    found = judged(every(1), 8, -30.5)
    assert (found.in_front, found.integrable, found.why_no_fit, found.warnings) == (True, True, None, ())


@pytest.mark.parametrize(
    ("first", "last", "warning"),
    [
        (-85, 85, None),
        (-84.5, 90, "Power scattered beyond"),
        (-90, 84.5, "Power scattered beyond"),
        (-70, 70, "Power scattered beyond"),
        (-69.5, 90, "covers only -69.5° to 90°"),
        (-90, 69.5, "covers only -90° to 69.5°"),
        (10, 10, "covers only 10° to 10°"),
    ],
)
def test_how_near_to_the_ends_a_sweep_must_come(first, last, warning):
    found = judged(every(0.5, first, last))
    partial = "only" in (warning or "")
    assert [warning in text for text in found.warnings] == [True] * bool(warning)
    assert (found.in_front, found.integrable, found.why_no_fit is None) == (True, not partial, not partial)


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        (20, None),
        (20.5, "gap from 10° to 20.5°"),
        (30, "gap from 10° to 30°"),
        (30.5, "no angle between 10°"),
    ],
)
def test_how_wide_a_hole_may_be(last, warning):
    found = judged(every(0.5, without=(10, last)))
    assert [warning in text for text in found.warnings] == [True] * bool(warning)
    assert found.integrable == (last <= 30)


@pytest.mark.parametrize(
    ("first", "last", "in_front", "integrable"),
    [
        (-95, 95, True, True),
        (-95.5, 90, False, True),
        (-90, 95.5, False, True),
        (20, 160, False, True),
        (20, 159.5, False, False),
        (-160, -20, False, True),
    ],
)
def test_angles_beyond_the_front_are_not_from_the_normal(first, last, in_front, integrable):
    found = judged(every(0.5, first, last), 200, 30.25)
    assert (found.in_front, found.integrable) == (in_front, integrable)
    assert says(found.warnings, "--angle-offset") != in_front
    if not in_front:
        assert len(found.warnings) == 1 + (not integrable)
        assert ("not from the normal" if integrable else "partial") in found.why_no_fit


@pytest.mark.parametrize(("lobes", "hides", "fits"), [(0.95, 0, 1), (1.05, 1, 1), (2.95, 1, 1), (3.05, 1, 0)])
def test_with_a_length_a_gap_is_judged_in_lobes(lobes, hides, fits):
    """The 15° at the end are wider than the 10° after the normal, but a fifth as wide in sin θ."""
    angle_deg = np.append(every(0.5, last=75, without=(0, 10)), 90)
    found = judged(angle_deg, lobes / np.sin(np.radians(10)))
    assert ["gap from 0° to 10°" in text for text in found.warnings] == [True] * hides
    assert (found.integrable, found.why_no_fit is None) == (True, fits)


@pytest.mark.parametrize(("lobes", "fits"), [(0.8, True), (0.9, False)])
def test_a_fit_needs_most_steps_well_under_a_lobe(lobes, fits):
    found = judged(np.degrees(np.arcsin(np.linspace(-1, 1, 101))), lobes / 0.02)
    assert (found.why_no_fit is None, found.warnings) == (fits, ())


@pytest.mark.parametrize(
    ("target_deg", "lobes", "warned"),
    [(4, 0.45, True), (4, 0.35, False), (0, 0.9, False), (9.9995, 0.9, False), (-0.25, 0.9, False)],
)
def test_a_target_in_a_wide_gap_is_warned_of(target_deg, lobes, warned):
    found = judged(every(0.5, without=(0, 10)), lobes / np.sin(np.radians(10)), target_deg)
    assert ["interpolated between 0° and 10°" in text for text in found.warnings] == [True] * warned


@pytest.mark.parametrize(("target_deg", "warned"), [(-80, False), (-70, True), (70, True), (80, False)])
def test_a_target_beyond_the_sweep_is_not_said_to_be_interpolated(target_deg, warned):
    assert says(judged(every(10, -75, 75), 10, target_deg).warnings, "interpolated") == warned


def test_without_a_target_none_is_interpolated():
    assert not says(judged(every(10, -75, 75), 10).warnings, "interpolated")
