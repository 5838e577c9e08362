"""A reconfigurable surface, from the Measure page to the report."""

import subprocess
import sys

import numpy as np
import pytest

from labmts import analyze_set
from labmts.formats.config import load_setup, save_setup
from labmts.formats.run.file import load_runs
from labmts.model.setup import Setup

# Columns a quarter of a wavelength apart, in a square wave of period N, have beams where sin θ = ±4/N.
PERIODS = {"0F0F": 8, "F0F0": 8, "3C3C": 8, "C3C3": 8, "E38E": 6, "1C71": 6, "C71C": 6, "38E3": 6}
TARGETS = {str(n): -round(float(np.degrees(np.arcsin(4 / N)))) for n, N in enumerate(PERIODS.values(), 1)}

DIES_IN_MID_ANGLE = """
import os, sys
from labmts import measure
from labmts.acquisition.events import Progress

def on_event(event):
    if isinstance(event, Progress) and event.done == 8 + 3:
        os._exit(9)

measure(*sys.argv[1:], resume=True, confirm=lambda prompt: True, on_event=on_event)
"""


@pytest.fixture
def setup_file(tmp_path):
    setup = Setup(
        sample={"length_mm": 120, "width_mm": 60},
        geometry={"tx_range_m": 2.4, "rx_range_m": 2.4},
        vna={"resource": "emulator", "start_ghz": 9.9, "stop_ghz": 10.1, "points": 3},
        stage={"port": "emulator"},
        surface={
            "driver": "opensourceris",
            "port": "emulator",
            "states": dict(zip(TARGETS, PERIODS, strict=True)),
            "targets_deg": TARGETS,
        },
        plan={"span_deg": (-60, -18), "coarse_step_deg": 6},
        emulator={"time_scale": 0},
    )
    save_setup(setup, tmp_path / "setup.toml")
    return tmp_path / "setup.toml"


def test_eight_states_are_measured_killed_resumed_and_reported(user, launch, setup_file):
    path, measure = user.folder / "run.labmts", user.turn_to("Measure")
    user.click(measure.start)
    user.wait(user.notices.prompt.isVisible, agreeing=False)
    user.click(user.window.stop_button)
    user.leave()
    command = [sys.executable, "-c", DIES_IN_MID_ANGLE, setup_file, path]
    assert subprocess.run(command, check=False, timeout=300).returncode == 9
    before = load_runs(path)
    assert [len(run.sweep.angle_deg) for run in before] == [2, 2, 2, 1, 1, 1, 1, 1]

    user = launch()
    measure = user.window.measure
    user.answer("Resume")
    user.wait(user.notices.prompt.isVisible, agreeing=False)
    user.jobs.bench.emulation.inject("surface-reset")
    user.wait(lambda: "complete" in user.told)
    assert measure.status.text() == "Finished. 64 of 64 traces"
    assert "Resumed with 11 traces stored" in measure.log.toPlainText()
    assert "The surface was reset" in measure.log.toPlainText()
    after = load_runs(path)
    assert all(
        np.array_equal(a.sweep.s21[:, 0], b.sweep.s21[:, 0]) for a, b in zip(before, after, strict=True)
    )

    user.pick(measure.live.picker.lists["state"], "5")
    user.wait(lambda: [curve.points for curve in measure.live.pattern.curves].index(True) == 4)
    drawn = measure.live.pattern.curves[4]
    assert (drawn.name, drawn.y) == ("state 5", pytest.approx(20 * np.log10(np.abs(after[4].sweep.s21[1]))))
    user.type(measure.angles, "all")
    measure.only_shown.click()
    user.click(measure.again)
    user.wait_for_bench()
    assert ["Earlier traces kept" in run.provenance for run in load_runs(path)] == [n == 4 for n in range(8)]

    user.click(measure.analyse)
    user.wait_for_results()
    page = user.window.results
    user.pick(page.format, "Report (HTML)")
    user.click(page.export_button)
    user.give_file(user.folder / "set.html")
    user.wait(lambda: "Wrote" in user.told)
    assert "Pointing error" in (user.folder / "set.html").read_text(encoding="utf-8")
    assert [beam.beam_deg for beam in analyze_set(path).beams] == pytest.approx(list(TARGETS.values()), abs=4)


def test_the_form_keeps_every_state_and_edits_the_lists(launch, tmp_path):
    states = {str(number): f"{number},{'1' * 80}" for number in range(500)}
    save_setup(Setup(surface={"states": states}), path := tmp_path / "many.toml")
    user = launch()
    user.window.open_paths([path])
    form = user.session.form
    user.type(form.field("plan.polarisations"), "VV, VH")
    assert (form.valid().surface, form.valid().plan.polarisations) == (load_setup(path).surface, ("VV", "VH"))
    user.type(form.field("surface.states"), "1, Wide")
    assert form.valid().surface.states == {"1": "1", "wide": "Wide"}
    user.session.save_setup()
