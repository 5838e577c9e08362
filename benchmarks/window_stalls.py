"""The longest stall of the window's event loop through a day at 1601 points × 361 angles.

    python benchmarks/window_stalls.py

A 2 ms timer ticks on the GUI thread, and a stall is the time between two ticks. For comparison, the same
analysis is then called on the GUI thread. Without a display, set QT_QPA_PLATFORM=offscreen.
"""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from labmts.gui.state.memory import Memory
from labmts.gui.window import MainWindow
from labmts.model.setup import Setup
from labmts.workflows.analysis import analyze
from labmts.workflows.demo import demo_setup

LIMIT_MS = 100


def large_setup():
    """±90° in steps of 0.5°, on a bench whose blind zone is narrow enough to leave 361 angles."""
    tables = demo_setup().model_dump()
    tables["vna"]["points"] = 1601
    tables["geometry"] |= {"tx_deg": 0.25, "blind_deg": 0.2, "diagonal": None, "may_cross_blind_zone": True}
    tables["plan"] |= {"coarse_step_deg": 0.5, "fine_step_deg": 0.5}
    tables["horn"]["gain"] = 19.6
    tables["analysis"]["gate"] = "auto"
    tables["emulator"] |= {"time_scale": 0.0, "leakage_db": -70.0, "wall_echo_db": -55.0}
    return Setup.model_validate(tables)


class Day:
    def __init__(self, folder):
        self.folder, self.window = folder, MainWindow(Memory(folder / "window.ini"))
        self.window.session.take_setup(large_setup(), folder=folder)
        self.window.resize(1366, 768)
        self.window.show()
        self.stalls, self.phase, self.last = defaultdict(list), None, (0.0, 0.0)
        self.timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.tick)
        self.timer.start()

    def tick(self):
        now = (time.perf_counter(), time.thread_time())
        if self.phase:
            self.stalls[self.phase].append(np.subtract(now, self.last) * 1e3)
        self.last = now

    def spin(self, seconds):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    def until(self, done, meanwhile=lambda: None):
        notices, deadline = self.window.session.notices, time.monotonic() + 1200
        self.spin(0.1)
        while not done():
            if notices.report.isVisible() and notices.report.title.text():
                raise RuntimeError(notices.report.message.text())
            if time.monotonic() > deadline:
                raise TimeoutError(self.phase)
            if notices.prompt.isVisible():
                next(iter(notices.prompt.buttons.values())).click()
            meanwhile()
            self.spin(0.1)
        self.spin(0.5)

    def live(self):
        window, jobs = self.window, self.window.session.jobs
        measure, results, design = window.measure, window.results, window.design
        rng = np.random.default_rng(0)

        def analysed():
            return results.export_button.isEnabled() and not results.plots.time.dragging

        def wander(page):
            return lambda: page.frequency.slider.setValue(int(rng.integers(1601)))

        self.spin(1)
        self.phase = "idle"
        self.spin(2)
        self.phase = "connecting, live trace"
        window.bench.live.click()
        self.until(lambda: jobs.repeating)
        self.spin(4)
        self.phase = "measuring, changing frequency"
        window.show_page(measure)
        self.spin(0.1)
        measure.start.click()
        self.until(lambda: measure.bar.value() > 180, wander(measure.live))
        measure.live.view.setCurrentIndex(1)
        self.until(lambda: not jobs.activity, wander(measure.live))
        assert measure.live.preview.level_db.shape == (1601, 361)
        self.phase = "analysing"
        measure.analyse.click()
        self.until(analysed)
        self.phase = "dragging the gate"
        start, stop = results.current.analysis.gate_ns
        for shift in np.linspace(0, 2, 20):
            results.plots.time.gate.setRegion((start, stop - shift))
            self.spin(0.05)
        self.until(analysed, wander(results))
        self.phase = "map and tables"
        for tab in (1, 2, 0):
            results.tabs.setCurrentIndex(tab)
            self.spin(1)
        self.phase = "exporting a report"
        results.export_button.click()
        self.spin(1)
        dialog = window.findChild(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(self.folder / "report.html"))
        dialog.accept()
        self.until(lambda: not window.session.writing)
        self.phase = "designing"
        window.show_page(design)
        self.spin(0.1)
        design.seconds.setValue(15)
        design.start.click()
        self.until(lambda: not design.searching)
        self.phase = "baseline: analysis on the GUI thread"
        analyze(results.current.run, uncertainty=False)
        self.spin(0.1)
        self.phase = None
        window.shut_down()
        self.until(window.isHidden)


def main():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        day = Day(Path(folder))
        day.live()
    print(f"Platform {application.platformName()}; ms between ticks, and the GUI thread's own share")
    print(f"{'':38}{'99%':>7}{'worst':>8}{'own':>7}{f'worst/{LIMIT_MS}':>11}")
    for phase, stalls in day.stalls.items():
        wall, own = np.transpose(stalls)
        usual, worst = np.percentile(wall, [99, 100])
        print(f"{phase:38}{usual:7.0f}{worst:8.0f}{own.max():7.0f}{worst / LIMIT_MS:11.2f}")


if __name__ == "__main__":
    main()
