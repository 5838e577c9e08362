"""The window with a sample that turns, and with a metal plate."""

import numpy as np
import pytest

from labmts.formats.run.file import write_run
from labmts.gui import theme
from labmts.model.sweep import Run
from tests.analysis.test_plate_ratio import GAMMA, oblique, uniform
from tests.turning.test_turning_analysis import plate_m2, plate_sweep, turning


def test_the_peaks_the_plates_tab_and_the_turned_sample_are_drawn(launch, tmp_path):
    write_run(tmp_path / "turn.labmts", Run(plate_sweep(40), turning(40)))
    for name, sweep in zip(("sample", "plate"), uniform(), strict=True):
        write_run(tmp_path / f"{name}.labmts", Run(sweep, oblique(), name))
    user = launch()
    page = user.turn_to("Results")
    page.open_paths([tmp_path / "turn.labmts"], gain=20.0)
    user.wait_for_results()
    peak, _, efficiency, _ = page.plots.plots.values()
    np.testing.assert_allclose(peak.curves[0].y, 10 * np.log10(plate_m2(40).max(axis=1)))
    assert not efficiency.curves
    tab = page.tabs.indexOf(page.plate_view)
    assert not page.tabs.isTabVisible(tab)

    page.open_paths([tmp_path / "sample.labmts"], plate=tmp_path / "plate.labmts")
    user.wait_for_results()
    assert page.tabs.isTabVisible(tab)
    page.tabs.setCurrentIndex(tab)
    plots = page.plate_view.plots
    assert plots["efficiency"].curves[0].y == pytest.approx(0.49, abs=1e-3)
    assert plots["reflection_phase_deg"].curves[0].y == pytest.approx(np.angle(GAMMA, deg=True), abs=1e-2)

    view = user.turn_to("Bench").chamber
    view.show_setup(turning(40, 2.0))
    user.jobs.arm_deg = 60.0
    image, ink = view.grab().toImage(), theme.colour(theme.Role.Text)
    assert image.pixelColor(view._at(-30, 0.1).toPoint()) == ink
    assert image.pixelColor(view._at(-90, 0.12).toPoint()) != ink
