"""How soon the Results page follows the gate and the gain, at 96 angles × 1601 points with every correction.

python -m benchmarks.window_redraw [POINTS]

Each time is a median. It runs from the change until the efficiencies, or their intervals, are painted.
The process's CPU time is given beside the clock's, which also counts whatever else the machine is doing.
Without a display, set QT_QPA_PLATFORM=offscreen.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks.analysis_speed import flawed_runs
from labmts.formats.run.file import write_run
from labmts.gui.state.memory import Memory
from labmts.gui.window import MainWindow
from labmts.model.result import EFFICIENCIES
from tests.support.chambers import GAIN_DBI

CHANGES, PATIENCE_S = 7, 120


def now():
    return np.array([time.process_time(), time.perf_counter()])


def wait(done):
    loop, timer, deadline = QEventLoop(), QTimer(interval=2), time.monotonic() + PATIENCE_S
    timer.timeout.connect(lambda: (done() or time.monotonic() > deadline) and loop.quit())
    timer.start()
    loop.exec()
    assert done(), "The window did not follow."


def following(page, change):
    """[efficiencies, interval][CPU, clock], in seconds."""
    plots = [page.plots.plots[name] for name in EFFICIENCIES]
    before, start = page.current.analysis, now()

    def painted(with_interval):
        analysis, curves = page.current.analysis, [plot.curves[0] for plot in plots]
        return analysis is not before and all(
            curve.y is getattr(analysis, name) and (curve.band or not with_interval)
            for name, curve in zip(EFFICIENCIES, curves, strict=True)
        )

    change()
    times = []
    for with_interval in (False, True):
        wait(lambda wanted=with_interval: painted(wanted))
        QApplication.processEvents()
        times.append(now() - start)
    wait(lambda: not page.plots.drawing)
    return times


def main(folder):
    for run in flawed_runs(*map(int, sys.argv[1:])):
        write_run(folder / f"{run.scene}.labmts", run)
    window = MainWindow(Memory(folder / "window.ini"))
    window.resize(1366, 768)
    window.show()
    window.open_paths([folder / "sample.labmts"])
    page, gate = window.results, window.results.plots.time.gate
    page.choices.chosen.emit({"gain": GAIN_DBI, "gate": "auto", "background": folder / "background.labmts"})
    wait(lambda: page.current.analysis and not (page.current.state or page.plots.drawing))
    assert len(page.current.analysis.corrections) >= 4
    start, stop = page.current.analysis.gate_ns
    changes = {
        "gate": lambda step: gate.setRegion((start, stop - 0.3 * step)),
        "gain": lambda step: page.choices.chosen.emit({"gain": GAIN_DBI + 0.1 * step}),
    }
    for name, change in changes.items():
        times = np.median([following(page, partial(change, step + 1)) for step in range(CHANGES)], axis=0)
        for what, (cpu_s, clock_s) in zip(("efficiencies", "interval"), times, strict=True):
            print(f"{name}, {what}: {cpu_s:.2f} s of CPU, {clock_s:.2f} s by the clock")
    window.shut_down()
    wait(lambda: not window.isVisible())


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
