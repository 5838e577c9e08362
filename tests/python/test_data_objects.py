"""What the data objects do in a script or a notebook."""

import pickle
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import labmts
from labmts.design.optimiser import Optimised
from labmts.design.tolerance import Spread, YieldReport
from labmts.model.horn import GainCalibration
from labmts.model.shown import Shown
from labmts.workflows.importing import Contents
from tests.analysis.closed_forms import bench, reflector
from tests.support.surfaces import surface_cases

SWEEP = reflector(0.0, -30.0, near=True, frequency_hz=np.linspace(9e9, 11e9, 21))
TRACE = labmts.Sweep(SWEEP.frequency_hz, None, SWEEP.s21[:, :1])
GAIN = labmts.Gain(SWEEP.frequency_hz, np.linspace(19, 21, 21), warnings=("A <b> doubt.",))
BOARD = {
    "board": {"length_mm": 30, "width_mm": 30, "thickness_mm": 1.52, "permittivity": 3},
    "goal": {"target_deg": -30, "band_ghz": (9.8, 10.2)},
    "mesh": {"cells_along": 40, "cells_through": 2, "cells_per_strip": 1},
    "strips": {"count": 3, "width_mm": 0.7, "reactance_ohm": [-30, -40, -20]},
}
# For each object: a column of its main table, and that table's length.
EXPECTED = {
    "sweep": ("phase_deg", 21 * 73),
    "trace": ("level_db", 21),
    "run": ("diagonal", 21 * 73),
    "imported": ("real", 21 * 73),
    "analysis": ("total_efficiency_low95", 21),
    "set": ("beamwidth_deg", 5),
    "comparison": ("difference", 8),
    "prediction": ("illumination_efficiency", 2),
    "gain": ("gain_dbi", 21),
    "calibration": ("datasheet_dbi", 21),
    "design": ("reactance_ohm", 3),
    "optimised": ("total_efficiency", 2),
    "yield": ("worst_total_efficiency", 50),
    "cell": ("reactance_ohm", None),
    "setup": ("value", None),
}


@pytest.fixture(scope="module")
def objects():
    design, run = labmts.Design(**BOARD), labmts.Run(SWEEP, bench())
    prediction, spread = (
        labmts.predict(design, [9.8e9, 10.2e9], width="infinite"),
        Spread(1, np.linspace(0, 1, 50)),
    )
    return {
        "sweep": SWEEP,
        "trace": TRACE,
        "run": run,
        "imported": Contents(run, "table", ("S21",)),
        "analysis": labmts.analyze(run, gain=GAIN),
        "set": labmts.analyze_set(surface_cases(), uncertainty=False),
        "comparison": labmts.compare([run, run], each=[{"gain": 19}, {"gain": 20}], uncertainty=False),
        "prediction": prediction,
        "gain": GAIN,
        "calibration": GainCalibration(GAIN, GAIN.gain_dbi + 0.1, 0.1, 9e9),
        "design": design,
        "optimised": Optimised(design, prediction, 10, 1.0, False),
        "yield": YieldReport(2.0, spread, spread),
        "cell": labmts.tabulate_cell(design),
        "setup": bench(),
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_each_prints_in_a_few_lines_and_has_a_table_and_a_figure(objects, name):
    data, (column, length) = objects[name], EXPECTED[name]
    lines = repr(data).splitlines()
    assert str(data) == repr(data)
    assert lines[0].startswith(type(data).__name__)
    assert len(lines) <= 10
    assert max(map(len, lines)) <= 112
    assert ElementTree.fromstring(data._repr_html_()).findall("table/tbody/tr")
    frame = data.to_frame()
    assert frame[column].notna().any()
    assert length in (len(frame), None)
    figure = data.plot(size=(4, 3))
    assert any(axes.has_data() for axes in figure.axes)
    assert tuple(figure.get_size_inches()) == (4, 3)


def test_every_public_class_of_data_is_shown():
    kinds = ("Analysis", "AnalysisSet", "Design", "Diagnosis", "Gain", "Result", "Run", "Setup", "Sweep")
    assert all(issubclass(getattr(labmts, kind), Shown) for kind in kinds)


def test_the_parts_of_a_result_print_briefly_too(objects):
    results = objects["analysis"], objects["prediction"]
    parts = [part for result in results for part in vars(result).values() if not isinstance(part, np.ndarray)]
    assert max(len(repr(part)) for part in parts) < 2000


def test_a_printed_result_has_its_figures_and_says_that_there_are_warnings(objects):
    result = objects["analysis"]
    assert f"Total efficiency: {result.over_band(result.total_efficiency).mean:.3f}" in repr(result)
    assert f"{len(result.warnings)} warning" in repr(result)
    page = ElementTree.fromstring(result._repr_html_())
    assert ["".join(item.itertext()) for item in page.iter("li")] == [
        f"Warning: {w}" for w in result.warnings
    ]
    assert "A <b> doubt." in result.to_frame().attrs["warnings"]


def test_a_table_holds_each_number_at_its_own_angle_and_frequency(objects):
    result, sweep = objects["analysis"], objects["run"].to_frame()
    wide = sweep.pivot(index="frequency_hz", columns="angle_deg")
    np.testing.assert_array_equal(wide["real"] + 1j * wide["imag"], SWEEP.s21)
    np.testing.assert_allclose(
        10 ** (wide["level_db"] / 20) * np.exp(1j * np.radians(wide["phase_deg"])), SWEEP.s21
    )
    patterns = result.to_frame("patterns").pivot(index="frequency_hz", columns="angle_deg")
    np.testing.assert_array_equal(patterns["rcs_dbsm"], result.rcs_dbsm)
    frame = result.to_frame()
    np.testing.assert_array_equal(
        frame[frame.in_band].total_efficiency, result.total_efficiency[result.in_band]
    )
    assert "phase_deg" not in replace(TRACE, has_phase=False).to_frame()


def test_a_condition_is_a_column_of_numbers_unless_it_is_a_word_or_a_code(objects):
    beams = objects["set"].to_frame()
    assert beams.query("state == 3 and polarisation == 'VV'").beam_deg.item() == pytest.approx(45, abs=1)
    assert len(objects["set"].to_frame("patterns")) == 5 * 81 * 61
    runs = [labmts.Run(replace(TRACE, conditions={"state": code})) for code in ("0101", "1100")]
    imported = Contents(runs[0], "table", ("S21",), cases=tuple(Contents(run, "table", ()) for run in runs))
    assert imported.to_frame().state.tolist() == ["0101"] * 21 + ["1100"] * 21
    with pytest.raises(labmts.InputError, match="2 cases"):
        imported.plot()


def test_a_wrong_name_is_answered_with_the_right_ones(objects):
    with pytest.raises(labmts.InputError, match="Its tables are: efficiencies, patterns, summary"):
        objects["prediction"].to_frame("uncertainty")
    with pytest.raises(labmts.InputError, match="Its figures are: traces, time_response"):
        TRACE.plot("patterns")


def test_a_sweeps_figure_draws_the_trace_that_is_asked_for():
    [line] = SWEEP.plot("traces", curves=["-30°"]).axes[0].lines
    np.testing.assert_allclose(line.get_xdata(), np.linspace(9, 11, 21))
    np.testing.assert_allclose(line.get_ydata(), SWEEP.to_network(-30).s21.s_db.ravel())


def test_a_trace_goes_to_scikit_rf(caplog):
    network = replace(SWEEP, warnings=("It drifted.",)).to_network(-30)
    np.testing.assert_array_equal(network.f, SWEEP.frequency_hz)
    np.testing.assert_array_equal(network.s[:, 1, 0], SWEEP.s21[:, SWEEP.angle_deg == -30][:, 0])
    assert "It drifted." in network.comments
    assert replace(TRACE, parameter="S11").to_network().nports == 1
    assert not caplog.text
    replace(SWEEP, has_phase=False).to_network(0)
    assert "magnitudes only" in caplog.text
    assert "diagonal" in caplog.text


@pytest.mark.parametrize(
    ("sweep", "angle_deg", "cause"),
    [
        (SWEEP, -29, "nearest is at -30°"),
        (SWEEP, np.nan, "no trace"),
        (SWEEP, None, "say which"),
        (TRACE, 0, "single"),
    ],
)
def test_a_trace_that_was_not_measured_is_refused(sweep, angle_deg, cause):
    with pytest.raises(labmts.InputError, match=cause):
        sweep.to_network(angle_deg)


def test_data_print_and_pickle_without_loading_pandas_or_matplotlib(objects):
    script = (
        "import pickle, sys; repr(pickle.load(sys.stdin.buffer));"
        "print({'pandas', 'matplotlib', 'skrf'} & set(sys.modules))"
    )
    data = pickle.dumps([objects[name] for name in ("run", "analysis", "design")])
    assert (
        subprocess.check_output([sys.executable, "-c", script], input=data, timeout=120).strip() == b"set()"
    )
