"""The chamber from above: the planned angles, the blind zone, the diagonal and the arm, or the turntable."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from labmts.acquisition import events
from labmts.acquisition.planning.plan import Plan, make_plan
from labmts.gui import theme
from labmts.gui.state.jobs import BenchJobs
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.sets.cases import INCIDENCE, case_setup
from labmts.model.setup import Geometry, Placement, Setup
from labmts.report.curves import BLUE, GREEN, PURPLE, VERMILION

_REACH: dict[Placement, float] = {"main": 1.0, "diagonal": 1.32}
"""Not to scale: at its true range the diagonal would leave the main arc too small to read."""
_HALF_SAMPLE = 0.16


class ChamberView(QWidget):
    def __init__(self, jobs: BenchJobs) -> None:
        super().__init__()
        self.setup, self.measured = Setup(), set[float]()
        self.plan: Plan | None = None
        self._jobs, self._problem = jobs, ""
        self._centre, self._radius = QPointF(), 1.0
        self.setMinimumSize(240, 150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("The chamber from above")
        self.setToolTip("From above, not to scale. A planned angle turns green once it is measured.")
        jobs.changed.connect(self.update)
        jobs.event_arrived.connect(self._on_event)

    def show_setup(self, setup: Setup) -> None:
        self.setup, before, self.plan, self._problem = setup, self.plan, None, ""
        try:
            self.plan = make_plan(setup)
        except InputError as error:
            self._problem = str(error)
        if self.plan != before:
            self.measured = set()
        self.update()

    def _on_event(self, event: events.MeasureEvent) -> None:
        if isinstance(event, events.Started):
            self.measured = set(event.measured_deg)
        elif isinstance(event, events.RoundBegun):
            self.show_setup(event.round.setup)
            self.measured = set(event.measured_deg)
        elif isinstance(event, events.Asking) and event.prompt.incidence_deg is not None:
            self.show_setup(case_setup(self.setup, {INCIDENCE: str(event.prompt.incidence_deg)}).setup)
        elif isinstance(event, events.TraceStored) and event.role == "angle":
            self.measured.add(event.angle_deg)
        self.update()

    def _at(self, angle_deg: float, reach: float) -> QPointF:
        angle = math.radians(angle_deg)
        radius = self._radius * reach
        return self._centre + QPointF(radius * math.sin(angle), -radius * math.cos(angle))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.colour(theme.Role.Base))
            geometry = self.setup.geometry
            if geometry is None or self.plan is None:
                painter.setPen(theme.colour(theme.ALARM))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(12, 0, -12, 0), flags, self._problem)
                return
            widest = max(map(abs, self.plan.angles_deg))
            below = -math.cos(math.radians(min(widest, 180))) if widest > 90 else 0.0
            below = max(below, _HALF_SAMPLE * geometry.sample_turns)
            above = _REACH["diagonal" if geometry.diagonal or geometry.sample_turns else "main"]
            self._radius = min((self.width() / 2 - 42), (self.height() - 46) / (above + below))
            self._centre = QPointF(self.width() / 2, (self.height() + self._radius * (above - below)) / 2)
            if geometry.sample_turns:
                self._draw_turntable(painter, geometry)
            else:
                self._draw_floor(painter, geometry)
            self._draw_plan(painter, self.plan)
            if not geometry.sample_turns:
                self._draw_hardware(painter, geometry)

    def _text(self, painter: QPainter, centre: QPointF, text: str, colour: QColor, side: int = 0) -> None:
        """Centred on the point, or beside it to the left (-1) or right (1)."""
        width = painter.fontMetrics().horizontalAdvance(text) + 4
        left = min(max(centre.x() + (side - 1) * width / 2, 0), self.width() - width)
        painter.setPen(colour)
        painter.drawText(QRectF(left, centre.y() - 10, width, 20), Qt.AlignmentFlag.AlignCenter, text)

    def _draw_turntable(self, painter: QPainter, geometry: Geometry) -> None:
        """The horns stay at the top, and the sample's normal points at the angle on the dial."""
        quiet, jobs, reach = theme.colour(theme.QUIET), self._jobs, _REACH["diagonal"]
        assert self.plan is not None
        whole_turn = max(map(abs, self.plan.angles_deg)) > 150
        for angle in range(-150, 181, 30) if whole_turn else range(-90, 91, 30):
            painter.setPen(QPen(theme.colour(theme.Role.Mid), 1))
            painter.drawLine(self._centre, self._at(angle, 1))
            if self._radius * (reach - 1) > 42 or abs(abs(angle) - abs(geometry.separation_deg) / 2) > 15:
                self._text(painter, self._at(angle, 1 + 20 / self._radius), f"{angle}°", quiet)
        # The dial counts the way the normal turns, so the horns' angles from the normal count the other way.
        tx_deg, rx_deg = (-float(angle) for angle in geometry.horn_angles_deg(0.0))
        horns = [("Tx", tx_deg, VERMILION), ("Rx", rx_deg, BLUE)]
        for name, angle_deg, colour in horns if geometry.separation_deg else [("Tx and Rx", 0.0, VERMILION)]:
            self._horn(painter, angle_deg, reach, theme.ink(colour))
            label_at = self._at(angle_deg, reach + 15 / self._radius)
            self._text(painter, label_at, name, theme.ink(colour), int(np.sign(angle_deg)))
        apart = f"horns {abs(geometry.separation_deg):g}° apart" if geometry.separation_deg else "monostatic"
        self._text(painter, QPointF(6, 12), apart, quiet, 1)
        for facing_deg, stroke in (
            (jobs.heading_deg, QPen(theme.ink(BLUE), 1.5, Qt.PenStyle.DotLine)),
            (jobs.arm_deg, QPen(theme.ink(BLUE), 2)),
        ):
            if facing_deg is not None:
                painter.setPen(stroke)
                painter.drawLine(self._centre, self._at(facing_deg, 1))
        self._draw_sample(painter, jobs.arm_deg or 0.0)

    def _draw_sample(self, painter: QPainter, facing_deg: float) -> None:
        painter.setPen(QPen(theme.colour(theme.Role.Text), 4))
        painter.drawLine(self._at(facing_deg - 90, _HALF_SAMPLE), self._at(facing_deg + 90, _HALF_SAMPLE))

    def _draw_floor(self, painter: QPainter, geometry: Geometry) -> None:
        quiet, outside = theme.colour(theme.QUIET), 1 + 20 / self._radius
        for angle in range(-90, 91, 30):
            painter.setPen(QPen(theme.colour(theme.Role.Mid), 1))
            painter.drawLine(self._centre, self._at(angle, 1))
            if abs(angle - geometry.tx_deg) > 15:
                self._text(painter, self._at(angle, outside), f"{angle}°", quiet)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.ink(VERMILION, 55))
        placements: list[Placement] = ["main", "diagonal"] if geometry.diagonal else ["main"]
        for placement in placements:
            radius, half = self._radius * _REACH[placement], geometry.of(placement).blind_deg
            box = QRectF(self._centre - QPointF(radius, radius), self._centre + QPointF(radius, radius))
            painter.drawPie(box, round(16 * (90 - geometry.tx_deg - half)), round(32 * half))
        self._text(painter, QPointF(6, 12), f"blind zone ±{geometry.blind_deg:g}°", theme.ink(VERMILION), 1)
        if geometry.diagonal:
            edge = self._at(
                max(geometry.diagonal_angles_deg, default=geometry.tx_deg) + 3, _REACH["diagonal"]
            )
            self._text(painter, edge, f"diagonal, {geometry.diagonal.rx_range_m:g} m", theme.ink(PURPLE), 1)
        if (target := self.setup.sample.target_deg) is not None:
            painter.setPen(QPen(quiet, 1, Qt.PenStyle.DashLine))
            painter.drawLine(self._centre, self._at(target, 0.97))
        below = self._centre + QPointF(0, 14)
        self._text(painter, below, f"sample; arm {geometry.rx_range_m:g} m", quiet)

    def _draw_plan(self, painter: QPainter, plan: Plan) -> None:
        for one in plan.passes:
            angle_deg = np.array(one.angles_deg)
            measured = np.isin(angle_deg, list(self.measured))
            waiting = theme.ink(PURPLE) if one.placement == "diagonal" else theme.colour(theme.QUIET)
            for colour, size, done in (
                (waiting, 3.0 if one.placement == "main" else 4.5, False),
                (theme.ink(GREEN), 6.0, True),
            ):
                painter.setPen(QPen(colour, size, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
                painter.drawPoints(self._dots(angle_deg[measured == done], _REACH[one.placement], size / 2))

    def _dots(self, angle_deg: Floats, reach: float, apart: float) -> QPolygonF:
        """One point for each stretch of `apart` pixels: round dots are slow, and closer ones would merge."""
        _, kept = np.unique(np.radians(angle_deg) * self._radius * reach // apart, return_index=True)
        return QPolygonF([self._at(angle, reach) for angle in angle_deg[kept].tolist()])

    def _draw_hardware(self, painter: QPainter, geometry: Geometry) -> None:
        jobs = self._jobs
        reach = _REACH[jobs.state.placement or "main"]
        self._horn(painter, geometry.tx_deg, reach, theme.ink(VERMILION))
        self._text(painter, self._at(geometry.tx_deg, reach + 15 / self._radius), "Tx", theme.ink(VERMILION))
        if jobs.heading_deg is not None:
            painter.setPen(QPen(theme.ink(BLUE), 1.5, Qt.PenStyle.DotLine))
            painter.drawLine(self._centre, self._at(jobs.heading_deg, reach))
        if jobs.arm_deg is not None:
            painter.setPen(QPen(theme.ink(BLUE), 3))
            painter.drawLine(self._centre, self._at(jobs.arm_deg, reach - 10 / self._radius))
            self._horn(painter, jobs.arm_deg, reach, theme.ink(BLUE))
        self._draw_sample(painter, 0.0)

    def _horn(self, painter: QPainter, angle_deg: float, reach: float, colour: QColor) -> None:
        painter.save()
        painter.translate(self._at(angle_deg, reach))
        painter.rotate(angle_deg)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(
            [QPointF(x, y) for x, y in ((-2, -5), (2, -5), (2, 2), (7, 13), (-7, 13), (-2, 2))]
        )
        painter.restore()
