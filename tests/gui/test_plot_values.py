"""The window's plots draw the result's own numbers, and the line under the pointer gives them."""

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtWidgets import QGraphicsPathItem

from labmts.gui.plots.design_plots import DesignPlots
from labmts.gui.plots.pattern_plots import FrequencyControl, MapPlot
from labmts.gui.plots.plate_view import PlateView
from labmts.gui.plots.result_plots import Layer, ResultPlots
from labmts.model.result import EFFICIENCIES
from labmts.report.curves import STROKES
from labmts.report.snapshot import snapshot_csv
from tests.support import made_up
from tests.support.made_up import ANGLE_DEG, GHZ
from tests.support.outputs import numbers, printed_rows, rows

RESULT = made_up.full_analysis()


def drawn(plot):
    """The x and y of each line that Qt was given."""
    return [np.array(item.getOriginalDataset()) for item in plot.item.listDataItems()]


def marked(plot):
    """Where the upright lines stand."""
    lines = [item for item in plot.view.allChildren() if isinstance(item, pg.InfiniteLine)]
    return sorted(line.value() for line in lines if line.isVisible())


def shaded(plot):
    """The x, the lower edge and the upper edge of the one shaded interval."""
    shapes = [item for item in plot.view.allChildren() if isinstance(item, QGraphicsPathItem)]
    [path] = [shape.path() for shape in shapes if shape.isVisible()]
    x, y = np.transpose([(path.elementAt(k).x, path.elementAt(k).y) for k in range(path.elementCount())])
    return np.transpose([(at, y[x == at].min(), y[x == at].max()) for at in np.unique(x)])


@pytest.fixture
def plots(qtbot):
    frequency = FrequencyControl()
    frequency.set_axis(RESULT.frequency_hz)
    frequency.choose_ghz(11)
    made = ResultPlots(frequency)
    qtbot.addWidget(made)
    made.show_layers([Layer("run", RESULT, STROKES["measured"])], RESULT)
    qtbot.waitUntil(lambda: not made.drawing, timeout=60_000)
    return made


def test_the_plots_of_a_result(plots):
    for name in EFFICIENCIES:
        measured = getattr(RESULT, name)
        assert drawn(plots.plots[name]) == [rows(GHZ, measured)]
        assert shaded(plots.plots[name]) == rows(GHZ, measured - 0.02, measured + 0.06)
    periodic_deg = np.degrees(np.arcsin(-0.5 * 10 / GHZ))
    assert drawn(plots.plots["beam_deg"]) == [rows(GHZ, GHZ - 40), rows(GHZ, periodic_deg)]
    assert drawn(plots.pattern) == [rows(ANGLE_DEG, RESULT.directivity_db[30])]
    response = RESULT.time_response
    assert drawn(plots.time) == [
        rows(response.time_ns, response.level_db),
        rows(response.time_ns, response.gated_db),
    ]
    assert plots.time.gate.getRegion() == (15, 19)
    assert numbers(plots.pattern.snapshot().title) == [11]
    total = plots.plots["total_efficiency"]
    assert total.snapshot().x_limits == (8, 12)
    assert marked(total) == [9, 11, 11]  # the band's edges, and the pattern's frequency


def test_a_lopsided_interval_is_read_out_and_saved_by_its_two_ends(plots):
    plot = plots.plots["total_efficiency"]
    assert numbers(plot.describe(10.02)) == [10, 0.68, 0.66, 0.74]
    assert [10, 0.68, 0.66, 0.74] in printed_rows(snapshot_csv(plot.snapshot()), 4)


def test_the_map_gives_the_level_under_the_pointer(qtbot):
    plot = MapPlot("Level")
    qtbot.addWidget(plot)
    plot.show_map(RESULT.frequency_hz, ANGLE_DEG, RESULT.rcs_dbsm, [])
    plot.mark(9e9)
    assert plot.line.value() == 9
    expected = [-27.5, 11, RESULT.rcs_dbsm[30, 25]]
    assert numbers(plot.describe_point(-27.4, 11.01)) == pytest.approx(expected, abs=0.005)
    assert pytest.approx(expected) in printed_rows(snapshot_csv(plot.snapshot()), 3)


def test_the_plots_of_a_plate(qtbot):
    view = PlateView()
    qtbot.addWidget(view)
    view.show_analysis(RESULT, 11e9)
    assert drawn(view.pattern) == [rows(ANGLE_DEG, RESULT.rcs_dbsm[30] - 14)]
    assert drawn(view.plots["efficiency"]) == [rows(GHZ, 0.06 * GHZ), rows(GHZ, RESULT.total_efficiency)]
    assert drawn(view.plots["reflection_db"]) == [rows(GHZ, -GHZ)]
    assert drawn(view.plots["reflection_phase_deg"]) == [rows(GHZ, 10 * GHZ)]


def test_the_plots_of_a_design(qtbot):
    plots, prediction = DesignPlots(), RESULT.predicted
    qtbot.addWidget(plots)
    plots.show_prediction(prediction)
    plots.frequency.choose_ghz(11)
    assert numbers(plots.pattern.snapshot().title) == [plots.frequency.field.value()] == [11]
    assert drawn(plots.efficiency) == [rows(GHZ, getattr(prediction, name)) for name in EFFICIENCIES]
    assert drawn(plots.pattern) == [rows(ANGLE_DEG, prediction.directivity_db[30])]
    [(ky_over_k, level_db)] = drawn(plots.spectrum)
    phase_rad = np.outer(ky_over_k * 2 * np.pi * 11e9 / 299_792_458, [-0.01, 0, 0.01])
    size = np.abs(np.exp(1j * phase_rad) @ [1, 2j, 3 * np.exp(-0.75j * np.pi)])
    assert level_db == pytest.approx(20 * np.log10(size / size.max()))
