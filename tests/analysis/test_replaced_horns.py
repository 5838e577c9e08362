"""The horns go to the diagonal and back between the two sides, and never to the same millimetre."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.model.radiation import wavenumber
from labmts.workflows.importing import as_run


@pytest.mark.parametrize("paths_m", [(0, 0, 0), (0.01, 0.012, 0.007), (0, 0.015, 0.015), (0.03, 0.02, -0.04)])
def test_millimetres_between_the_legs_cost_no_efficiency(known, paths_m):
    """Left in, these three would move the illumination efficiency by 0.02 to 0.06."""
    run, setup = as_run(known / "finite.csv"), known / "setup.toml"
    gain = labmts.friis(setup, source=known / "horn_to_horn.s2p").gain
    angle_deg = run.sweep.angle_deg
    path_m = np.select([angle_deg < -6, angle_deg < 0, angle_deg < 6], [0, *paths_m[:2]], paths_m[2])
    s21 = run.sweep.s21 * np.exp(1j * np.outer(wavenumber(run.sweep.frequency_hz), path_m))
    exact, found = (
        labmts.analyze(one, setup=setup, gain=gain, uncertainty=False)
        for one in (run, replace(run, sweep=replace(run.sweep, s21=s21)))
    )
    np.testing.assert_allclose(found.illumination_efficiency, exact.illumination_efficiency, atol=0.002)
    assert any("into step" in text for text in found.corrections) == any(paths_m)
