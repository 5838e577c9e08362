"""The pattern and the map of the run in progress, with the prediction over them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from labmts.acquisition.planning.rounds import Round
from labmts.gui.forms.case_picker import CasePicker
from labmts.gui.plots.pattern_plots import FrequencyControl, MapPlot, PatternPlot, pattern_curve
from labmts.gui.plots.plot import Curve, Legend
from labmts.gui.state.session import Session
from labmts.gui.widgets import Choice, column, row
from labmts.model.arrays import Complexes
from labmts.model.sets.cases import STATE, is_cross_polar, sends_across_axis
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.report.curves import BLUE, GREY, PALETTE, STROKES, Stroke, broken_at_jumps, nearest
from labmts.workflows.live.preview import Expected, Preview, Previews

_REDRAW_MS = 80
_MOST_OTHERS = 16
_JUMP_DEG = 5.0
"""Beyond this, another lobe has become the strongest, and no line joins the two."""


class LiveSweep(QWidget):
    """Traces can arrive faster than they can be drawn, so each only marks the plots as due.

    The two take turns, so that the event loop never has both to paint. In a set, they show the picked `case`,
    and the pattern has the other states of its round behind it.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._compare = session, True
        self.preview: Preview | None = None
        self.case, self.picker = NO_CONDITIONS, CasePicker()
        self.picker.picked.connect(self._show_case)
        self._previews: Previews | None = None
        self.expected: Expected | None = None
        self.pattern = PatternPlot("|S21| (dB)", "The pattern grows here")
        self.map = MapPlot("|S21| (dB)", "The angle-frequency map grows here")
        self.frequency, self.legend = FrequencyControl(), Legend()
        self.view = Choice([("Cartesian", False), ("Polar", True)])
        self.view.setAccessibleName("Form of the pattern")
        self.view.currentIndexChanged.connect(self._view_changed)
        self.view.setCurrentIndex(session.memory.get("polar", "") == "yes")
        self.frequency.changed.connect(self._frequency_changed)
        self._due: list[Callable[[], None]] = []
        self._turn = QTimer(self, interval=_REDRAW_MS, singleShot=True)
        self._turn.timeout.connect(self._draw_next)
        plots = row(self.pattern, self.map)
        plots.setStretch(0, 6)
        plots.setStretch(1, 5)
        self.setLayout(
            column(
                self.picker,
                row(self.view, self.frequency, grow=self.frequency),
                self.legend,
                plots,
                grow=plots,
            )
        )
        session.design_changed.connect(self._predict)

    def begin(self, previews: Previews | None, *, compare: bool = True) -> None:
        self._previews, self._compare = previews, compare
        cases = list(previews.rounds) if previews else [NO_CONDITIONS]
        if previews:
            first = previews[cases[0]]
            self.frequency.set_axis(first.frequency_hz, first.setup.sample.band_hz)
        self._show_case(self.case if self.case in cases else cases[0])

    def follow(self, begun: Round) -> None:
        """Show a round that begins, in the state that is picked if it has it."""
        if self._previews and self.case not in begun.cases:
            alike = (case for case in begun.cases if case.get(STATE) == self.case.get(STATE))
            self._show_case(next(alike, begun.cases[0]))

    def add(self, angle_deg: float, s21: Complexes, case: Conditions = NO_CONDITIONS) -> None:
        if self._previews:
            self._previews[case].add(angle_deg, s21)
            self._mark_due()

    def _show_case(self, case: Conditions) -> None:
        previews, self.case = self._previews, case
        self.preview = previews[case] if previews else None
        self.picker.show_cases(list(previews.rounds) if previews else [], case)
        self._predict()

    def showEvent(self, event: QShowEvent) -> None:
        self._mark_due()

    def _mark_due(self) -> None:
        self._due += [draw for draw in (self._draw_map, self._draw_pattern) if draw not in self._due]
        if not self._turn.isActive():
            self._turn.start()

    def _draw_next(self) -> None:
        self._due.pop(0)()
        if self._due:
            self._turn.start()

    def _frequency_changed(self) -> None:
        if self._due:
            self._mark_due()
        else:
            self._draw_pattern()

    def _view_changed(self) -> None:
        self.pattern.set_polar(self.view.currentData())
        self._session.memory.put("polar", "yes" if self.view.currentData() else "no")

    def _predict(self) -> None:
        session, preview, design = self._session, self.preview, self._session.design_path
        self.expected = None
        if preview is None:
            self._draw_map()
            self._draw_pattern()
        else:
            self._mark_due()
        described = not (STATE in self.case or is_cross_polar(self.case) or sends_across_axis(self.case))
        if preview and design and self._compare and described:
            failed = partial(session.notices.show_error, title="There is no prediction to draw")
            session.slow.submit(
                partial(preview.expect, design), self._predicted, failed, partial(self._is, preview, design)
            )

    def _is(self, preview: Preview, design: Path) -> bool:
        return self.preview is preview and self._session.design_path == design

    def _predicted(self, expected: Expected) -> None:
        self.expected = expected
        self._mark_due()

    def _draw_map(self) -> None:
        preview, expected = self.preview, self.expected
        if preview is None:
            self.map.clear_map()
        elif self.isVisible():
            beam = []
            if expected:
                known = np.isfinite(expected.level_db).all(axis=1)
                beam_deg = preview.angle_deg[expected.level_db[known].argmax(axis=1)]
                ghz, beam_deg = broken_at_jumps(expected.frequency_hz[known] / 1e9, beam_deg, _JUMP_DEG)
                beam = [Curve("predicted beam", beam_deg, ghz, STROKES["predicted"])]
            self.map.show_map(preview.frequency_hz, preview.angle_deg, preview.level_db, beam)

    def _measured(self, preview: Preview, index: int) -> list[Curve]:
        """A colour for each of a few states. Of many, only the picked one's neighbours are drawn, in grey."""
        assert self._previews is not None
        cases = self._previews.rounds[self.case].cases
        first = max(cases.index(self.case) - _MOST_OTHERS // 2, 0)
        few, curves = len(cases) <= len(PALETTE), []
        for place, case in enumerate(cases if few else cases[first : first + _MOST_OTHERS + 1]):
            picked, level_db = case == self.case, self._previews[case].level_db[index]
            name = "measured" if len(cases) == 1 else f"state {case[STATE]}" if few or picked else "others"
            stroke = Stroke(PALETTE[place] if few else BLUE if picked else GREY, "-", faint=not picked)
            curves.append(pattern_curve(name, preview.angle_deg, level_db, stroke, points=picked))
        return curves

    def _draw_pattern(self) -> None:
        preview, expected, hz = self.preview, self.expected, self.frequency.hz
        if preview is None:
            self.pattern.show_curves([])
            self.legend.show_keys([])
            return
        measured_db = preview.level_db[nearest(preview.frequency_hz, hz)]
        curves = self._measured(preview, nearest(preview.frequency_hz, hz))
        if expected:
            index = nearest(expected.frequency_hz, hz)
            name = "predicted" if expected.absolute else "predicted, level fitted (no gain yet)"
            curves.append(
                pattern_curve(
                    name, preview.angle_deg, expected.beside(index, measured_db), STROKES["predicted"]
                )
            )
        span = (float(preview.angle_deg[0]), float(preview.angle_deg[-1]))
        self.pattern.set_title(f"|S21| (dB), {hz / 1e9:.5g} GHz")
        self.pattern.show_patterns(curves, preview.setup.sample.target_deg, span)
        self.legend.show_keys(curves)
        self.map.mark(hz)
