"""The ratio to a metal plate, against closed forms and against the radar equation."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from labmts import analyze, analyze_set, export
from labmts.formats.export.document import result_document
from labmts.model.errors import InputError
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.report.pictures import plot
from labmts.report.sets.tables import plate_table
from labmts.report.tables import summary_tables
from tests.analysis.closed_forms import C, F, bench, delayed, metal_plate, reflector, says
from tests.mom.boards import DEFAULT_MESH, small_board
from tests.support.chambers import GAIN_DBI, HORN_PATTERN, papers_chamber, record
from tests.support.slab import slab_on_turntable, slab_reflection

SIZES = {"plate_length_mm": 180, "plate_width_mm": 120}
GAMMA = 0.7 * np.exp(1j * np.radians([170, 100, 20, -60, -175]))


def through_cables(sweep, factor=1.0):
    return replace(sweep, s21=sweep.s21 * (0.03 * F / 1e10 * delayed(7.3, F) * factor)[:, None])


def uniform(tx_deg=20.0, gamma=GAMMA):
    """A surface of the plate's size, and the plate, with an unknown gain and delay."""
    return through_cables(metal_plate(tx_deg), -gamma), through_cables(metal_plate(tx_deg))


def ratio_of(sweep, plate, setup, **options):
    result = analyze(Run(sweep, setup), plate=plate, uncertainty=False, **options)
    return result.plate_ratio, result


def oblique(**tables):
    return bench(20.0, -20.0, analysis=SIZES, **tables)


@pytest.mark.parametrize(("tx_deg", "target_deg"), [(0, -30), (20, -60), (-40, 10)])
def test_the_efficiency_has_its_cosines_and_the_finite_range_cancels(tx_deg, target_deg):
    sweep, plate = (
        through_cables(reflector(tx_deg, target_deg, near=True)),
        through_cables(metal_plate(tx_deg)),
    )
    ratio, _ = ratio_of(sweep, plate, bench(tx_deg, target_deg, analysis=SIZES))
    np.testing.assert_allclose(ratio.efficiency, 0.64, atol=2e-3)


def test_with_no_geometry_and_no_size_it_is_the_plain_formula():
    lit = {"conditions": {"incidence": 20}, "diagonal": None}
    sweep, plate = (replace(one, **lit) for one in (reflector(20, -60), reflector(20, -20, share=1.0)))
    ratio, result = ratio_of(sweep, plate, Setup(sample={"target_deg": -60}))
    np.testing.assert_allclose(ratio.efficiency, 0.64, rtol=1e-6)
    np.testing.assert_allclose(
        ratio.peak_level_db, 10 * np.log10(0.64 * 0.5 / np.cos(np.radians(20))), atol=1e-5
    )
    assert (result.gain, result.total_efficiency) == (None, None)
    assert says(result.warnings, "taken to be in the far field.")
    assert says(result.warnings, "taken to be the sample's size")


def test_a_larger_plate_counts_by_its_area():
    far = {
        "geometry": {"tx_deg": 20, "tx_range_m": 1e3, "rx_range_m": 1e3},
        "sample": {"length_mm": 90, "width_mm": 60, "target_deg": -20},
    }
    sweep, plate = (Sweep(F, None, s21[:, None]) for s21 in (-GAMMA / 4, np.ones(5, dtype=complex)))
    ratio, result = ratio_of(sweep, plate, Setup(**far), **SIZES)
    np.testing.assert_allclose(ratio.reflection, GAMMA, atol=2e-3)
    np.testing.assert_allclose(ratio.efficiency, 0.49, atol=1e-4)
    np.testing.assert_allclose(ratio.level_db, 20 * np.log10(0.7 / 4), atol=1e-4)
    assert says(result.warnings, "one trace, and is taken to be at the specular angle")


def test_the_reflection_coefficient_and_its_plane():
    ratio, result = ratio_of(*uniform(), oblique())
    np.testing.assert_allclose(ratio.reflection, GAMMA, atol=1e-5)
    assert not says(result.warnings, "reflection coefficient")
    moved, _ = ratio_of(*uniform(), oblique(), reference_plane_mm=3)
    np.testing.assert_allclose(
        moved.reflection, GAMMA * np.exp(-4j * np.pi * F / C * 0.003 * np.cos(np.radians(20))), atol=1e-5
    )
    assert "20° incidence, with its plane 3 mm in front of the plate's face" in moved.convention


def test_a_specular_angle_in_the_blind_zone_is_taken_from_its_neighbours():
    sweep, plate = (one.at_angles(one.angle_deg != 0) for one in uniform(0.0))
    sweep, plate = (replace(one, s21=one.s21 * np.where(one.angle_deg > 0, 1j, 1)) for one in (sweep, plate))
    ratio, result = ratio_of(sweep, plate, bench(analysis=SIZES))
    np.testing.assert_allclose(ratio.reflection, GAMMA, atol=1e-5)
    assert says(result.warnings, "comes from -2.5°, 2.5°")
    assert says(result.warnings, "at the very same places")


def test_what_cannot_be_had_is_left_out_with_the_reason():
    sweep, plate = uniform()
    ratio, result = ratio_of(sweep.at_angles(sweep.angle_deg < -30), plate, oblique())
    assert (ratio.reflection_db, ratio.efficiency) == (None, None)
    assert says(result.warnings, "needs the specular angle, -20°")
    scalar = replace(plate, s21=np.abs(plate.s21) + 0j, has_phase=False)
    for other in (scalar, replace(plate, frequency_hz=F[::2], s21=plate.s21[::2])):
        ratio, result = ratio_of(sweep, other, oblique())
        assert ratio.reflection is None
        np.testing.assert_allclose(ratio.reflection_magnitude, 0.7, atol=5e-3)
        assert says(result.warnings, "has no phase")
    ratio, result = ratio_of(sweep, replace(plate, frequency_hz=F[:3], s21=plate.s21[:3]), oblique())
    np.testing.assert_allclose(ratio.reflection, [*GAMMA[:3], np.nan, np.nan], atol=1e-5)
    assert says(result.warnings, "covers 9 to 10 GHz, and there is no ratio to it beyond")
    with pytest.raises(InputError, match="zero throughout"):
        ratio_of(sweep, replace(plate, s21=0 * plate.s21), oblique())
    sweep, plate = (replace(one, diagonal=None) for one in (sweep, plate))
    with pytest.raises(InputError, match="lacks the specular angle, 0°"):
        ratio_of(sweep, plate.at_angles(plate.angle_deg != 0), Setup())
    assert says(ratio_of(sweep, plate, Setup())[1].warnings, "The plate's sweep is strongest at -20°")
    assert says(ratio_of(*uniform(gamma=2 * GAMMA), oblique())[1].warnings, "reaches 1.40")


def test_each_state_has_its_own_and_a_cross_polar_case_takes_the_co_polar_plate():
    def case(gamma, **conditions):
        return Run(replace(uniform(gamma=gamma)[0], conditions=conditions), oblique())

    runs = [
        case(GAMMA, state=0, pol="VV"),
        case(-GAMMA, state=1, pol="VV"),
        case(GAMMA / 10, state=0, pol="VH"),
    ]
    plates = [case(-np.ones(5), pol="VV"), case(np.full(5, 1e-3), pol="VH")]
    results = analyze_set(runs, plate=plates, uncertainty=False)
    assert {row[:2]: row[-2:] for row in plate_table(results).rows} == {
        ("VV", "0"): ("-3.10", "20.0"),
        ("VV", "1"): ("-3.10", "-160.0"),
        ("VH", "0"): ("-23.10", "20.0"),
    }
    assert says(analyze(runs[2], plate=plates[1], uncertainty=False).warnings, "a plate has no echo")


def test_it_reaches_the_tables_the_json_the_figures_and_the_exports(tmp_path):
    _, result = ratio_of(*uniform(), oblique())
    table = summary_tables(result)[1]
    assert table.rows[0] == ("Efficiency over the plate", *["0.490"] * 5)
    assert table.rows[3] == ("Reflection phase (°)", "170.0", "20.0", "-175.0", "–", "–")
    document = result_document(result)["plate_ratio"]
    np.testing.assert_allclose(
        document["reflection_real"] + 1j * document["reflection_imag"], GAMMA, atol=1e-5
    )
    figures = {name: plot(result, name) for name in ("over_plate", "reflection")}
    np.testing.assert_allclose(figures["over_plate"].axes[1].lines[0].get_ydata(), 0.49, atol=1e-4)
    assert figures["reflection"].axes[1].lines[0].get_ydata()[0] == pytest.approx(170, abs=1e-3)
    export(tmp_path, result=result, formats=["csv"])
    with (tmp_path / "efficiencies.csv").open() as curves, (tmp_path / "patterns.csv").open() as patterns:
        assert float(next(csv.DictReader(curves))["plate_reflection_phase_deg"]) == pytest.approx(
            170, abs=1e-3
        )
        assert max(float(row["plate_level_db"]) for row in csv.DictReader(patterns)) == pytest.approx(
            -3.1, abs=0.01
        )


@pytest.mark.parametrize("tx_deg", [0, 25])
def test_on_an_emulated_board_it_agrees_with_the_radar_equation(tx_deg):
    design, hz = small_board(board={"length_mm": 120}, strips={"count": 20}, mesh=DEFAULT_MESH), F[1:4:2]
    keys = {
        "plan": {"fine_half_width_deg": 0, "coarse_step_deg": 5},
        "horn": HORN_PATTERN,
        "analysis": {"plate_length_mm": 200, "plate_width_mm": 150},
    }
    setup = papers_chamber(
        design, geometry={"tx_deg": tx_deg, "diagonal": {"tx_range_m": 5, "rx_range_m": 5}}, **keys
    )
    setup = setup.model_copy(
        update={"sample": setup.sample.model_copy(update={"target_deg": -15 - tx_deg / 5})}
    )
    sample, plate = (record(setup, design, hz, scene) for scene in ("sample", "plate"))
    radar = analyze(sample, gain=GAIN_DBI, uncertainty=False).total_efficiency
    assert radar.max() > 0.1
    np.testing.assert_allclose(
        analyze(sample, plate=plate, uncertainty=False).plate_ratio.efficiency, radar, rtol=0.02
    )


@pytest.mark.parametrize("separation_deg", [0, 60])
def test_a_grounded_slab_reflects_as_its_closed_form(separation_deg):
    sample, plate = slab_on_turntable(240, 1.52, 3, separation_deg, F[::4])
    found = analyze(sample, plate=plate, reference_plane_mm=1.52).plate_ratio.reflection
    np.testing.assert_allclose(found, slab_reflection(1.52, 3, separation_deg / 2, F[::4]), atol=0.005)
