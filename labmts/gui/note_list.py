"""A result's warnings and corrections, each warning with a button for whatever labmts can do about it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QPushButton, QScrollArea

from labmts.gui import theme
from labmts.gui.notices import in_window_words
from labmts.gui.remedies import Remedy
from labmts.gui.texts import SIGNS
from labmts.gui.widgets import button, column, label, panel, row


class Note(NamedTuple):
    """The kind is warning, error or note."""

    kind: str
    text: str
    remedies: tuple[Remedy, ...] = ()


class NoteList(QScrollArea):
    remedy_wanted = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self._notes: list[Note] = []
        self.setAccessibleName(name)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setBackgroundRole(theme.Role.Base)
        self.setMinimumHeight(44)

    def toPlainText(self) -> str:
        return "\n".join(in_window_words(note.text) for note in self._notes)

    def show_notes(self, notes: Sequence[Note]) -> None:
        if list(notes) == self._notes:
            return
        self._notes, self.buttons, rows = list(notes), {}, column()
        rows.setSpacing(2)
        for kind, text, remedies in notes:
            role = theme.Role.Text if kind == "note" else theme.ALARM
            sign, words = label(SIGNS[kind], role), label(in_window_words(text), role, wrap=True)
            sign.setFixedWidth(14)
            words.setMinimumWidth(120)
            offered = {one.text: button(one.text, partial(self.remedy_wanted.emit, one)) for one in remedies}
            rows.addLayout(row(sign, words, *offered.values(), grow=words))
            self.buttons = offered | self.buttons
        rows.addStretch(1)
        position = self.verticalScrollBar().value()
        if old := self.takeWidget():
            old.deleteLater()  # one of its buttons may be in the middle of its click
        self.setWidget(panel(rows, 4))
        self.verticalScrollBar().setValue(position)
