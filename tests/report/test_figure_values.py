"""Each figure draws the result's own numbers, in the units that its axes name."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import labmts
from labmts.model.board.study import CaseFigures
from labmts.model.result import EFFICIENCIES
from labmts.report.curves import STROKES
from labmts.report.drawings.snapshot import snapshot_figure
from labmts.report.drawings.study_map import save_map
from labmts.report.pictures import figure_names, offers_of
from labmts.report.snapshot import Curve, Snapshot
from tests.support import made_up
from tests.support.made_up import ANGLE_DEG, GHZ
from tests.support.outputs import bands, bars, lines, numbers, rows
from tests.support.surfaces import case, steered

RESULT = made_up.full_analysis()
AT_9_10_11_GHZ = {"9 GHz": 10, "10 GHz": 20, "11 GHz": 30}


def axes_of(name, subject=RESULT, **options):
    return labmts.plot(subject, name, **options).axes


def spans(axes):
    """From where to where along x each upright stripe runs."""
    to_data = axes.transData.inverted()
    return [tuple(to_data.transform(patch.get_extents())[:, 0]) for patch in axes.patches]


def test_every_figure_of_a_result_has_its_test():
    assert [name for name in figure_names(RESULT) if f"test_{name}" not in globals()] == list(EFFICIENCIES)


def test_efficiencies():
    for name, together in zip(EFFICIENCIES, axes_of("efficiencies"), strict=True):
        for axes in (together, *axes_of(name)):
            measured = getattr(RESULT, name)
            assert lines(axes)["measured"] == rows(GHZ, measured)
            assert lines(axes)["predicted"] == rows(GHZ, getattr(RESULT.predicted, name))
            assert lines(axes)["infinite width"] == rows(GHZ, getattr(RESULT.width_effects.infinite, name))
            [band] = bands(axes)
            assert band == rows(GHZ, measured - 0.02, measured + 0.06)
            assert np.array(spans(axes)) == rows([8, 9], [11, 12])  # outside the band


def test_the_interval_at_a_single_frequency_is_a_bar():
    budget = replace(RESULT.uncertainty["total_efficiency"], low=np.array([0.5]), high=np.array([0.7]))
    single = labmts.Analysis(
        frequency_hz=np.array([1e10]),
        angle_deg=ANGLE_DEG,
        s21_db=RESULT.s21_db[:1],
        total_efficiency=np.array([0.55]),
        uncertainty={"total_efficiency": budget},
    )
    [axes] = axes_of("efficiencies", single)
    assert axes.collections[0].get_segments()[0].tolist() == [[10, 0.5], [10, 0.7]]


def test_corrections():
    axes, *_ = axes_of("corrections")
    for name, level in {"measured": 0.8, "before corrections": 0.7, "predicted in chamber": 0.72}.items():
        assert lines(axes)[name] == rows(GHZ, level + 0.05 * (GHZ - 9))


def test_beam():
    [axes] = axes_of("beam")
    assert lines(axes)["measured"] == rows(GHZ, GHZ - 40)
    assert lines(axes)["periodic surface"] == rows(GHZ, np.degrees(np.arcsin(-0.5 * 10 / GHZ)))
    assert lines(axes)["target"][1].tolist() == [-30, -30]
    # Over the band, the periodic surface's beam runs from -33.7° to -27.0°. The margin is 2°.
    assert axes.get_ylim() == pytest.approx((-35.7, -25), abs=0.1)


def test_peaks():
    [axes] = axes_of("peaks", replace(RESULT, separation_deg=10.0), curves="measured")
    assert lines(axes)["measured"] == rows(GHZ, RESULT.rcs_dbsm.max(axis=1))


def test_differences():
    [axes] = axes_of("differences")
    for name, at_10_ghz in {"illumination": -0.02, "total": -0.04, "power": -0.06}.items():
        assert lines(axes)[name] == rows(GHZ, at_10_ghz + 0.01 * (GHZ - 10))


def test_patterns():
    panels = axes_of("patterns", frequencies_ghz=[9, 10, 11])
    for axes, (title, row) in zip(panels, AT_9_10_11_GHZ.items(), strict=True):
        assert axes.get_title() == title
        assert lines(axes)["measured"] == rows(ANGLE_DEG, RESULT.directivity_db[row])
        assert lines(axes)["predicted"] == rows(ANGLE_DEG, RESULT.predicted.directivity_db[row])
        assert lines(axes)["target"][0].tolist() == [-30, -30]


def test_rcs():
    [axes] = axes_of("rcs", curves="measured")
    for name, row in AT_9_10_11_GHZ.items():
        assert lines(axes)[name] == rows(ANGLE_DEG, RESULT.rcs_dbsm[row])


def test_polar():
    [axes] = axes_of("polar", frequencies_ghz=11, ylim=(-5, 20))[0].child_axes
    assert lines(axes)["measured"] == rows(np.radians(ANGLE_DEG), np.maximum(RESULT.directivity_db[30], -5))
    assert (axes.get_theta_offset(), axes.get_theta_direction()) == (np.pi / 2, -1)  # clockwise from the top


def pixel(image, x, y):
    left, right, bottom, top = image.get_extent()
    first, last = (bottom, top) if image.origin == "lower" else (top, bottom)
    height, width = image.get_array().shape
    return image.get_array()[
        int((y - first) / (last - first) * height), int((x - left) / (right - left) * width)
    ]


def test_map():
    for axes, result in zip(axes_of("map"), (RESULT, RESULT.predicted), strict=False):
        for row, column in ((10, 23), (30, 26), (40, 25)):
            expected_db = result.directivity_db[row, column]
            assert pixel(axes.images[0], ANGLE_DEG[column], GHZ[row]) == pytest.approx(expected_db)


def test_over_plate():
    pattern, efficiency = axes_of("over_plate")
    for name, row in AT_9_10_11_GHZ.items():
        assert lines(pattern)[name] == rows(ANGLE_DEG, RESULT.rcs_dbsm[row] - 14)
    assert lines(efficiency)["ratio to the plate"] == rows(GHZ, 0.06 * GHZ)
    assert lines(efficiency)["radar equation"] == rows(GHZ, RESULT.total_efficiency)


def test_reflection():
    magnitude, phase = axes_of("reflection")
    assert lines(magnitude)["measured"] == rows(GHZ, -GHZ)
    assert lines(phase)["measured"] == rows(GHZ, 10 * GHZ)


def test_currents():
    board, size, phase, _ = axes_of("currents", frequencies_ghz=8.1)
    [image] = board.images
    assert (board.get_title(), image.get_clim()) == ("8.1 GHz", pytest.approx((0, 12)))
    assert image.get_extent() == pytest.approx([-15, 15, -20, 20])
    assert np.asarray(image.get_array()) == rows([1, 2, 3], [4, 8, 12], [1, 2, 3])
    assert bars(size) == rows([-10, 0, 10], [2, 4, 6])
    assert np.array(phase.lines[0].get_data()) == rows([-10, 0, 10], [0, 90, -135])


def test_power():
    [axes] = axes_of("power")
    for drawn, share in zip(lines(axes).values(), (0.6, 0.2, 0.1, 0.05), strict=True):
        assert drawn == rows(GHZ, share + 0.001 * GHZ)


def test_across():
    [axes], angle_deg = axes_of("across"), np.linspace(-20, 20, 21)
    for name, row in AT_9_10_11_GHZ.items():
        assert lines(axes)[name] == rows(angle_deg, GHZ[row] - np.abs(angle_deg))


def test_time_response():
    [axes], response = axes_of("time_response"), RESULT.time_response
    assert lines(axes)["as recorded"] == rows(response.time_ns, response.level_db)
    assert lines(axes)["corrected"] == rows(response.time_ns, response.gated_db)
    assert spans(axes) == [pytest.approx((15, 19))]
    assert axes.patches[0].get_label() == "gate, 15.0 to 19.0 ns"


def test_gain():
    [axes], [alone] = axes_of("gain"), RESULT.gain.plot().axes
    for drawn, name, more_db in ((axes, "horns", 0), (axes, "from plate", -0.2), (alone, "datasheet", 0.1)):
        assert lines(drawn)[name] == rows(GHZ, 20 + 20 * np.log10(GHZ / 10) + more_db)


def test_uncertainty():
    for axes in axes_of("uncertainty"):
        assert lines(axes) == {"gain": rows(GHZ, 0.003), "phase centre": rows(GHZ, 0.004)}


def test_a_comparison_draws_each_runs_interval_and_that_of_their_difference():
    comparison, gap = made_up.comparison(), 0.01 * (GHZ - 10) - 0.1
    first, second = RESULT.total_efficiency, RESULT.total_efficiency + gap
    [axes] = axes_of("total_efficiency", comparison)
    assert lines(axes) == {"A": rows(GHZ, first), "B": rows(GHZ, second)}
    assert list(bands(axes)) == [
        rows(GHZ, first - 0.02, first + 0.06),
        rows(GHZ, second - 0.01, second + 0.04),
    ]
    [axes] = axes_of("differences", comparison)
    assert lines(axes)["B"] == rows(GHZ, gap)
    assert lines(axes)["A"][1].tolist() == [0, 0]
    assert list(bands(axes)) == [rows(GHZ, gap - 0.03, gap + 0.05)]


def test_a_diagnosis_draws_the_fault_in_its_place_and_the_patterns_on_one_scale():
    diagnosis = made_up.diagnosis()
    board, errors = axes_of("suspect_strips", diagnosis)
    places = {one.get_label(): [line[0, 0] for line in one.get_segments()] for one in board.collections}
    assert places == {"sound": [-22.5, 7.5, 22.5], "broken": [-7.5]}
    assert [(text.get_text(), text.xy[0]) for text in board.texts] == [("2", -7.5)]
    assert bars(errors) == rows([-22.5, 7.5, 22.5], [2, -5, 1])
    for axes, ghz in zip(axes_of("fit", diagnosis), (8, 10, 12), strict=True):
        level_db = diagnosis.measured_db[ghz - 8]
        assert axes.get_title() == f"{ghz} GHz"
        for name, more_db in {"measured": 0, "as designed": 2, "as fitted": -0.5}.items():
            assert lines(axes)[name] == rows(ANGLE_DEG, level_db - level_db.max() + more_db)


def test_a_set_draws_each_state_at_its_own_angle_and_level():
    """Each aperture's peak is -40 dB, and lies 3° above its target."""
    targets_deg, beams_deg = [-30, 0, 45], [-27, 3, 48]
    runs = [case(steered(beam_deg), state=state) for state, beam_deg in enumerate(beams_deg, 1)]
    results = labmts.analyze_set(runs, uncertainty=False)
    [together], [state_map, _] = axes_of("set_patterns", results), axes_of("state_map", results)
    for row, beam_deg in enumerate(beams_deg):
        angle_deg, level_db = lines(together)[f"state {row + 1}"]
        assert (angle_deg[level_db.argmax()], level_db.max()) == pytest.approx((beam_deg, -40))
        assert pixel(state_map.images[0], beam_deg, row) == pytest.approx(-40)
    assert np.array(state_map.lines[0].get_data()) == rows(targets_deg, [0, 1, 2])
    [axes] = axes_of("set_patterns", results, frequencies_ghz=9)
    assert lines(axes)["state 1"][1] == pytest.approx(results.cases[0].analysis.level_db[0])
    assert numbers(offers_of(results)[0].caption) == [10]
    [axes] = axes_of("pointing", results)
    assert np.array(axes.lines[0].get_data()) == pytest.approx(np.array([targets_deg, beams_deg]), abs=0.1)


def test_a_plot_that_is_saved_from_the_window_keeps_its_interval():
    curve = Curve("run", GHZ, 0.05 * GHZ, STROKES["measured"], (0.04 * GHZ, 0.07 * GHZ))
    [axes] = snapshot_figure(Snapshot("Total efficiency", "GHz", (curve,), (8, 12), (0, 1))).axes
    assert lines(axes) == {"run": rows(GHZ, 0.05 * GHZ)}
    assert list(bands(axes)) == [rows(GHZ, 0.04 * GHZ, 0.07 * GHZ)]


def test_a_studys_map_has_a_curve_for_each_bandwidth(monkeypatch, tmp_path):
    names = [name for name in CaseFigures.model_fields if name.endswith(("efficiency", "wander_deg"))]
    cases = [
        CaseFigures(
            target_deg=target_deg,
            bandwidth_percent=bandwidth,
            evaluations=1,
            **{name: 1000 * place + 10 * bandwidth + target_deg for place, name in enumerate(names)},
        )
        for target_deg in (-20, -40)
        for bandwidth in (24, 12)
    ]
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    save_map(cases, tmp_path / "map.png")
    for panel, axes in enumerate(saved[0].axes):
        assert [np.array(line.get_data()) for line in axes.lines] == [
            rows([-40, -20], 1000 * place + 10 * bandwidth + np.array([-40, -20]))
            for bandwidth in (12, 24)
            for place in (2 * panel, 2 * panel + 1)
        ]


def test_the_yield_is_the_share_of_boards_that_reach_each_efficiency():
    [axes] = made_up.yield_report().plot().axes
    reached, share = np.linspace(0.6, 0.8, 101), np.arange(101, 0, -1) / 101
    assert lines(axes) == {"illumination": rows(reached, share), "total": rows(reached - 0.2, share)}
