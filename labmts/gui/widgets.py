"""Small parts that every page is built from."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import QLocale, QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from labmts.gui import theme
from labmts.report.curves import BLUE

Box = TypeVar("Box", bound=QBoxLayout)
Part = QWidget | QLayout | None
"""None is a stretch."""
WIDEST_NAME = "Fine half width  "


def label(
    text: str = "", role: theme.Role | None = None, *, wrap: bool = False, bold: bool = False
) -> QLabel:
    """Always plain text, so that a file's name or an instrument's reply is never taken for markup."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    if wrap:
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if role is not None:
        made.setForegroundRole(role)
    if bold:
        font = made.font()
        font.setBold(True)
        made.setFont(font)
    return made


class Bar(QProgressBar):
    def __init__(self, maximum: int = 100) -> None:
        super().__init__(textVisible=False, maximum=maximum)

    def setValue(self, value: int) -> None:
        """Qt's own repaints at once, and with it every plot that is due."""
        self.setUpdatesEnabled(False)
        super().setValue(value)
        self.setUpdatesEnabled(True)


def heading(text: str) -> QLabel:
    made = label(text, bold=True)
    made.setContentsMargins(0, 6, 0, 0)
    return made


def name_label(text: str, widest: str = WIDEST_NAME) -> QLabel:
    """As wide as `widest`, so that the fields of separate groups line up."""
    made = label(text, wrap=True)
    made.setFixedWidth(made.fontMetrics().horizontalAdvance(widest) + 2)
    return made


def hint(text: str = "") -> QLabel:
    return label(text, theme.QUIET, wrap=True)


def button(text: str, clicked: Callable[[], object], tip: str = "", *, primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda: clicked())
    highlight(made, primary)
    return made


def highlight(control: QPushButton, primary: bool) -> None:
    """Mark a button as the one to press next, or take the mark off."""
    control.setStyleSheet(theme.filled_button_style(BLUE) if primary else "")


class Choice(QComboBox):
    """A list that ignores the wheel, so that scrolling a form changes nothing in it."""

    def __init__(self, items: Iterable[tuple[str, object]] = ()) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        for text, value in items:
            self.addItem(text, value)

    def choose(self, value: object) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def refill(self, items: Mapping[str, object]) -> None:
        """Without a signal. The item that is chosen stays so, if it is still there."""
        if list(items) != [self.itemText(index) for index in range(self.count())]:
            chosen = self.currentData()
            with QSignalBlocker(self):
                self.clear()
                for text, value in items.items():
                    self.addItem(text, value)
                self.choose(chosen)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Number(QDoubleSpinBox):
    """With a decimal point in every locale, as in the files."""

    def __init__(self, low: float, high: float, value: float, decimals: int, unit: str = "") -> None:
        super().__init__()
        locale = QLocale.c()
        locale.setNumberOptions(
            QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator
        )
        self.setLocale(locale)
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setValue(value)
        self.setSuffix(unit)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def typed(self) -> float:
        """The value on show, even if the field has not been left since it was typed."""
        self.interpretText()
        return self.value()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def _filled(layout: Box, parts: Iterable[Part], grow: Part) -> Box:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    return layout


def row(*parts: Part, grow: Part = None) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, grow)


def column(*parts: Part, grow: Part = None) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, grow)


def labelled(*pairs: tuple[str, QWidget], widest: str = WIDEST_NAME) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, widget in pairs:
        layout.addRow(name_label(text, widest), widget)
        widget.setAccessibleName(text)
    return layout


def panel(layout: QLayout, margin: int = 0) -> QWidget:
    made = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    made.setLayout(layout)
    return made


def scrolling(content: QWidget | QLayout) -> QScrollArea:
    area = QScrollArea()
    inner = panel(content) if isinstance(content, QLayout) else content
    inner.setContentsMargins(0, 0, 6, 0)
    area.setWidget(inner)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


class Page(QSplitter):
    """Controls on the left, plots on the right. The window remembers where the divider stands."""

    def arrange(self, controls: QLayout, plots: QLayout, width: int) -> None:
        self.addWidget(panel(controls, 8))
        self.plots_pane = panel(plots, 8)
        self.addWidget(self.plots_pane)
        self.setChildrenCollapsible(False)
        self.setStretchFactor(1, 1)
        self.setSizes([width, 1366 - width])

    def warnings(self) -> tuple[str, ...]:
        """Those of whatever the plots show, to go with a plot that is saved."""
        return ()
