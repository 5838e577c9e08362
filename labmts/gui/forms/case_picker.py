"""A list for each condition of a run, to pick one of its cases."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labmts.analysis.sets.results import condition_order
from labmts.gui.widgets import Choice, label, panel, row
from labmts.model.sets.conditions import Conditions, values_of


class CasePicker(QWidget):
    """Not every combination need exist: the other lists then move to the nearest case that does."""

    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.lists: dict[str, Choice] = {}
        self._cases: list[Conditions] = []
        self._case = Conditions()
        self._body = panel(row())
        self._row = row(self._body)
        self.setLayout(self._row)
        self.hide()

    def show_cases(self, cases: Sequence[Conditions], case: Conditions) -> None:
        if list(cases) != self._cases:
            self._cases = list(cases)
            self._build()
        self._case = case
        for name, choice in self.lists.items():
            choice.blockSignals(True)
            choice.setCurrentIndex(choice.findData(case.get(name)))
            choice.blockSignals(False)
        self.setVisible(len(cases) > 1)

    def _build(self) -> None:
        values, parts = values_of(self._cases), list[QWidget]()
        self.lists = {}
        for name in condition_order(values)[::-1]:
            choice = self.lists[name] = Choice((text, text) for text in values[name])
            choice.setAccessibleName(name)
            choice.setEnabled(len(values[name]) > 1)
            choice.currentIndexChanged.connect(lambda _, name=name: self._chosen(name))
            parts += [label(name[:1].upper() + name[1:]), choice]
        body = panel(row(*parts, None))
        self._row.replaceWidget(self._body, body)
        self._body.hide()
        self._body.deleteLater()
        self._body = body

    def _chosen(self, name: str) -> None:
        fitting = (case for case in self._cases if case.get(name) == self.lists[name].currentData())
        self.picked.emit(max(fitting, key=lambda case: len(case.items() & self._case.items())))
