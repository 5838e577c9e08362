"""Errors, questions and the loop's prompts, as strips across the window.

Nothing here is a modal dialog, because one would cut the operator off from the stop button.
"""

import re
import traceback
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import QKeySequence, QPainter, QPaintEvent, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from labmts.acquisition.prompts import Answer, Prompt
from labmts.gui import theme
from labmts.gui.forms.fields import title_of
from labmts.gui.widgets import Number, button, column, label, row
from labmts.model.errors import InputError, LabmtsError, Stopped
from labmts.model.options import AnalysisOptions, Source, flag_of, mark_of
from labmts.report.curves import BLUE, ORANGE, VERMILION

Actions = Mapping[str, Callable[[], object] | None]
"""A button's text, and what it does besides closing the strip."""

GUARD_MS = 600
"""One prompt can follow another in the same place, and a double click must not answer both."""
_LONGEST = 600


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
} | {flag_of(option): _control_of(option) for option in AnalysisOptions.model_fields}
_PHRASE = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, _IN_THE_WINDOW))})(?![\w-])")


def in_window_words(message: str) -> str:
    """A message written for the command line, with each option named as the window's control for it."""
    return _PHRASE.sub(lambda found: _IN_THE_WINDOW[found[0]], message)


class Strip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.message = label(bold=True), label(wrap=True)
        self.buttons: dict[str, QPushButton] = {}
        self._tint, self._controls = BLUE, row()
        words = column(self.title, self.message)
        words.setSpacing(2)
        layout = row(words, self._controls, grow=words)
        layout.setContentsMargins(16, 6, 8, 6)
        self.setLayout(layout)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.hide()

    def present(self, tint: str, title: str, message: str, actions: Actions, *fields: QWidget) -> None:
        while (item := self._controls.takeAt(0)) is not None:
            if widget := item.widget():
                widget.hide()
                widget.deleteLater()
        self._tint = tint
        self.title.setText(title)
        self.title.setVisible(bool(title))
        self.message.setText(message if len(message) <= _LONGEST else message[:_LONGEST] + "…")
        self.buttons = {
            text: button(text, partial(self._choose, action), primary=len(actions) > 1 and index == 0)
            for index, (text, action) in enumerate(actions.items())
        }
        before: QWidget = self
        for widget in (*fields, *self.buttons.values()):
            self._controls.addWidget(widget)
            self.setTabOrder(before, widget)
            before = widget
        self.show()
        self.update()

    def _choose(self, action: Callable[[], object] | None) -> None:
        self.hide()
        if action:
            action()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.ink(self._tint, 60))
            painter.fillRect(QRect(0, 0, 6, self.height()), theme.ink(self._tint))


class Notices(QWidget):
    """Three strips, so that neither an error nor a question can push a waiting prompt out of sight."""

    def __init__(self) -> None:
        super().__init__()
        self.prompt, self.question, self.report = Strip(), Strip(), Strip()
        self.fields: list[Number] = []
        layout = column(self.prompt, self.question, self.report)
        layout.setSpacing(2)
        self.setLayout(layout)
        font = self.prompt.title.font()
        font.setPointSizeF(font.pointSizeF() * 1.35)
        self.prompt.title.setFont(font)

    def tell(self, message: str, actions: Actions | None = None) -> None:
        self.report.present(BLUE, "", in_window_words(message), {**(actions or {}), "Dismiss": None})

    def show_error(self, error: BaseException, title: str = "", actions: Actions | None = None) -> None:
        message, actions = in_window_words(str(error)), dict(actions or {})
        if isinstance(error, Stopped):
            self.tell(message, actions)
            return
        if not isinstance(error, LabmtsError | OSError):
            details = "".join(traceback.format_exception(error))
            message = f"This is a fault in labmts ({error!r}). Runs on disk are safe. Please report it."
            actions["Copy the details"] = lambda: QApplication.clipboard().setText(details)
        self.report.present(VERMILION, title or "That did not work", message, {**actions, "Dismiss": None})
        QApplication.alert(self.window())

    def show_problem(self, title: str, message: str) -> None:
        self.show_error(InputError(message), title)

    def ask(self, title: str, message: str, actions: Actions) -> None:
        self.question.present(ORANGE, title, message, actions)
        self.question.setFocus()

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
            reply(Answer(ranges_m, None if prompt.angle_deg is None else values[-1]))

        parts: list[QWidget] = []
        for name, field in fields.items():
            field.setAccessibleName(name)
            parts += [label(name), field]
        actions: dict[str, Callable[[], None]] = {"Done, go on": confirm}
        if prompt.kind == "position":
            actions["Home the stage"] = partial(reply, Answer(home=True))
        actions["No, stop"] = partial(reply, False)
        self.prompt.present(ORANGE, prompt.title, in_window_words(prompt.message), actions, *parts)
        yes = self.prompt.buttons["Done, go on"]
        yes.setToolTip("Ctrl+Enter")
        yes.setEnabled(False)
        QTimer.singleShot(GUARD_MS, yes, partial(yes.setEnabled, True))
        QShortcut(QKeySequence("Ctrl+Return"), yes, yes.click, autoRepeat=False)
        self.prompt.setFocus()
        QApplication.alert(self.window())
