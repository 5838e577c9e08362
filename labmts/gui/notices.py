"""Errors, questions and the loop's prompts, as strips that float over the foot of the plots.

They leave the window in use, which a dialog would not, and move nothing on the page. No control lies under
them, so a click that comes after a strip has gone does nothing.
"""

import re
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMoveEvent, QPainter, QPaintEvent, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from labmts.acquisition.prompts import Answer, Prompt
from labmts.gui import theme
from labmts.gui.forms.fields import title_of
from labmts.gui.widgets import Number, button, column, label, row
from labmts.model.errors import InputError, LabmtsError, Stopped
from labmts.model.settings.figures import FigureOptions
from labmts.model.settings.options import AnalysisOptions, Source, flag_of, mark_of
from labmts.report.curves import BLUE, ORANGE, VERMILION

Actions = Mapping[str, Callable[[], object] | None]
"""A button's text, and what it does besides closing the strip."""

GUARD_MS = 600
"""A button that has just come under the pointer waits this long: the click was meant for what was there."""
_CHORES = ("scene", "layout", "put_back", "turn_by_hand")
"""Prompts for work that the operator does. A yes to any other kind is taken to move the arm."""
_NO, _HOME = "No, stop", "Home the stage"
_LONGEST = 600
_INSET_PX, _NARROWEST_PX = 20, 860
_FOOT_PX = 44
"""Left free under the strips, for the frequency slider."""


def _control_of(option: str) -> str:
    return f"the {title_of(option)} field" if mark_of(option, Source) else title_of(option)


_IN_THE_WINDOW = {
    "--gate auto": "Time gate: Automatic",
    "--range-correction on": "Range: On",
    "add --save to": "press Save in run to",
    "add --resume to": "press Resume to",
    "`labmts measure --resume`": "Resume, on the Measure page,",
    "--resume": "Resume",
    "`labmts measure`": "The measurement",
    "`labmts zero` or `home`": "Zero or Home",
    "--remeasure": "Measure again",
    "--angle-scale": "Angle scale",
    "--angle-offset": "Angle offset",
    "--angle-in": "Angle in name",
    "--names": "Names",
    "--columns": "Columns",
    "--frequency-ghz": "Frequency",
    "--source-dbm": "Source power",
} | {flag_of(option): _control_of(option) for option in AnalysisOptions.model_fields}
_IN_THE_WINDOW |= {
    flag_of(key, FigureOptions): str(one.title) for key, one in FigureOptions.model_fields.items()
}
_PHRASE = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, _IN_THE_WINDOW))})(?![\w-])")


def in_window_words(message: str) -> str:
    """A message written for the command line, with each option named as the window's control for it."""
    return _PHRASE.sub(lambda found: _IN_THE_WINDOW[found[0]], message)


class Strip(QWidget):
    presented = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.title, self.message = label(bold=True), label(wrap=True)
        self.buttons: dict[str, QPushButton] = {}
        self._tint, self._controls = BLUE, row()
        self._acting: list[QPushButton] = []
        self._released = 0, 0
        self._guard = QTimer(self, singleShot=True)
        self._guard.timeout.connect(partial(self._enable, True))
        words = column(self.title, self.message)
        words.setSpacing(2)
        layout = row(words, self._controls, grow=words)
        layout.setContentsMargins(16, 6, 8, 6)
        self.setLayout(layout)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.hide()

    def present(
        self, tint: str, title: str, message: str, actions: Actions, *fields: QWidget, default: str = ""
    ) -> None:
        """The `default` button is highlighted, and is the first that Tab reaches. Enter presses none."""
        while (item := self._controls.takeAt(0)) is not None:
            if widget := item.widget():
                widget.hide()
                widget.deleteLater()
        self._tint = tint
        self.title.setText(title)
        self.title.setVisible(bool(title))
        self.message.setText(message if len(message) <= _LONGEST else message[:_LONGEST] + "…")
        self.buttons = {
            text: button(text, partial(self._choose, action), primary=text == default)
            for text, action in actions.items()
        }
        for widget in (*fields, *self.buttons.values()):
            self._controls.addWidget(widget)
        in_turn = [self.buttons[text] for text in sorted(actions, key=lambda text: text != default)]
        for before, after in pairwise((self, *fields, *in_turn)):
            self.setTabOrder(before, after)
        self._acting = [self.buttons[text] for text, action in actions.items() if action]
        for control in self._acting:
            control.installEventFilter(self)
        self.hold_back()
        self.show()
        self.presented.emit()
        self.update()

    def set_apart(self, text: str) -> None:
        """Put a button to the left of the fields, well away from where a prompt's yes stands."""
        self._controls.removeWidget(self.buttons[text])
        self._controls.insertWidget(0, self.buttons[text])

    def hold_back(self) -> None:
        if GUARD_MS:
            if self.focusWidget() in self._acting and self.focusWidget().hasFocus():
                self.setFocus()
            self._enable(False)
            self._guard.start(GUARD_MS)

    def _enable(self, enabled: bool) -> None:
        for control in self._acting:
            control.setEnabled(enabled)

    def event(self, event: QEvent) -> bool:
        """X11 repeats a held key as a release and a press at one instant, which Qt often takes for new."""
        if isinstance(event, QKeyEvent) and event.timestamp():
            if event.type() == QEvent.Type.KeyRelease:
                self._released = event.key(), event.timestamp()
            elif self._released == (event.key(), event.timestamp()):
                event.accept()
                return True
        return super().event(event)

    def moveEvent(self, event: QMoveEvent) -> None:
        self.hold_back()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The second half of a double click is dropped, however slow the system lets it be."""
        return event.type() == QEvent.Type.MouseButtonDblClick

    def setVisible(self, visible: bool) -> None:
        """Qt would hand the focus on to the next control, which may be one that moves the arm."""
        focused, parent = self.window().focusWidget(), self.parentWidget()
        if not visible and parent and focused and self.isAncestorOf(focused):
            parent.setFocus()
        super().setVisible(visible)

    def _choose(self, action: Callable[[], object] | None) -> None:
        self.hide()
        if action:
            action()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour(theme.Role.Base))
            painter.fillRect(self.rect(), theme.ink(self._tint, 60))
            painter.setPen(theme.ink(self._tint))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            painter.fillRect(QRect(0, 0, 6, self.height()), theme.ink(self._tint))


class Notices(QWidget):
    """Three strips, so that neither an error nor a question can push a waiting prompt out of sight."""

    error_shown = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.prompt, self.question, self.report = Strip(), Strip(), Strip()
        self.fields: list[Number] = []
        self._after_stop = False
        self._pane: QWidget | None = None
        layout = column(self.report, self.question, self.prompt)
        layout.setSpacing(2)
        self.setLayout(layout)
        for strip in (self.prompt, self.question, self.report):
            strip.presented.connect(self._place)
        font = self.prompt.title.font()
        font.setPointSizeF(font.pointSizeF() * 1.35)
        self.prompt.title.setFont(font)

    def float_over(self, pane: QWidget) -> None:
        """Follow this part of the window, which has the same ancestor as the strips."""
        if self._pane:
            self._pane.removeEventFilter(self)
        self._pane = pane
        pane.installEventFilter(self)
        self._place()

    def _place(self) -> None:
        if self._pane is None or (frame := self.parentWidget()) is None:
            return
        left = min(self._pane.mapTo(frame, QPoint()).x() + _INSET_PX, max(frame.width() - _NARROWEST_PX, 0))
        width = frame.width() - _INSET_PX - left
        shown = any(not strip.isHidden() for strip in (self.prompt, self.question, self.report))
        height = max(self.heightForWidth(width), 0) * shown
        self.setGeometry(left, frame.height() - _FOOT_PX - height, width, height)
        self.raise_()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._place()
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._place()
        return False

    def moveEvent(self, event: QMoveEvent) -> None:
        if event.pos().y() != event.oldPos().y():
            for strip in (self.question, self.report):
                strip.hold_back()

    def tell(self, message: str, actions: Actions | None = None) -> None:
        offered = {**(actions or {}), "Dismiss": None}
        self.report.present(BLUE, "", in_window_words(message), offered, default=next(iter(actions or [""])))

    def show_error(self, error: BaseException, title: str = "", actions: Actions | None = None) -> None:
        message, actions = in_window_words(str(error)), dict(actions or {})
        if isinstance(error, Stopped):
            self._after_stop = True
            self.report.present(BLUE, "", message, {**actions, "Dismiss": None})
            return
        if not isinstance(error, LabmtsError | OSError):
            details = "".join(traceback.format_exception(error))
            message = f"This is a fault in labmts ({error!r}). Runs on disk are safe. Please report it."
            actions["Copy the details"] = lambda: QApplication.clipboard().setText(details)
        self.report.present(VERMILION, title or "That did not work", message, {**actions, "Dismiss": None})
        QApplication.alert(self.window())
        self.error_shown.emit(error)

    def show_problem(self, title: str, message: str) -> None:
        self.show_error(InputError(message), title)

    def ask(self, title: str, message: str, actions: Actions, default: str = "") -> None:
        """The default is the first action. Name another if that one moves the arm."""
        self.question.present(ORANGE, title, message, actions, default=default or next(iter(actions)))
        self.question.setFocus()

    def note_stop(self) -> None:
        """Withdraw a waiting prompt. Until the operator next agrees to one, going on is not the default."""
        self._after_stop = True
        self.prompt.hide()

    def show_prompt(self, prompt: Prompt, reply: Callable[[bool | Answer], None]) -> None:
        """The strip takes the focus, not its button: a stray key must never vouch for the chamber."""
        fields: dict[str, Number] = {}
        if prompt.ranges_m:
            fields["Transmitter"] = Number(0.001, 1000, prompt.ranges_m[0], 3, " m")
            fields["Receiver"] = Number(0.001, 1000, prompt.ranges_m[1], 3, " m")
        if prompt.angle_deg is not None:
            fields["The arm is at"] = Number(-360, 360, prompt.angle_deg, 3, "°")
        self.fields = list(fields.values())
        offered = [*(prompt.ranges_m or ()), *([] if prompt.angle_deg is None else [prompt.angle_deg])]
        shown = [field.value() for field in self.fields]

        def confirm() -> None:
            # A value left alone keeps the digits that its field does not show.
            values = [
                exact if field.typed() == first else field.value()
                for field, first, exact in zip(self.fields, shown, offered, strict=True)
            ]
            ranges_m = (values[0], values[1]) if prompt.ranges_m else None
            self._after_stop = False
            reply(Answer(ranges_m, None if prompt.angle_deg is None else values[-1]))

        parts: list[QWidget] = []
        for name, field in fields.items():
            field.setAccessibleName(name)
            parts += [label(name), field]
        go_on = "Done, go on" if prompt.kind in (*_CHORES, "clear_way") else "Yes, go on"
        actions: dict[str, Callable[[], None]] = {go_on: confirm, _NO: partial(reply, False)}
        if prompt.kind == "position":
            actions[_HOME] = partial(reply, Answer(home=True))
        harmless = prompt.kind in _CHORES and not (prompt.needs_person or self._after_stop)
        message, default = in_window_words(prompt.message), go_on if harmless else _NO
        self.prompt.present(ORANGE, prompt.title, message, actions, *parts, default=default)
        if _HOME in actions:
            self.prompt.set_apart(_HOME)
        yes = self.prompt.buttons[go_on]
        yes.setToolTip("Ctrl+Enter")
        for keys in ("Ctrl+Return", "Ctrl+Enter"):
            QShortcut(QKeySequence(keys), yes, yes.click, autoRepeat=False)
        self.prompt.setFocus()
        QApplication.alert(self.window())
