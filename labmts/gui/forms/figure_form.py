"""The controls of a figure, made from `FigureOptions`. Each takes what its flag does."""

from types import NoneType
from typing import Any, Literal, get_args, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from labmts.gui.widgets import Choice, column, labelled
from labmts.model.settings.figures import FigureOptions
from labmts.model.settings.options import mark_of
from labmts.model.settings.processing import Flag
from labmts.model.tables import members


class FigureForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.controls: dict[str, QCheckBox | Choice | QLineEdit] = {}
        rows, switches = [], QGridLayout()
        for key, field in FigureOptions.model_fields.items():
            kind = next(member for member in members(field.annotation) if member is not NoneType)
            control: QCheckBox | Choice | QLineEdit
            if kind is bool:
                control = QCheckBox(field.title or key)
                control.setChecked(field.default)
                control.toggled.connect(self.edited)
                switches.addWidget(control, *divmod(switches.count(), 2))
            elif get_origin(kind) is Literal:
                control = Choice([("As in the report", None), *((word, word) for word in get_args(kind))])
                control.currentIndexChanged.connect(self.edited)
            else:
                example = (mark_of(key, Flag, FigureOptions) or Flag()).metavar or ""
                example = f"such as {example}" if example[:1].isdigit() else example
                control = QLineEdit(
                    placeholderText=example if field.default is None else f"{field.default:g}"
                )
                control.editingFinished.connect(self.edited)
            control.setToolTip(field.description or "")
            self.controls[key] = control
            rows += [] if kind is bool else [(field.title or key, control)]
        self.setLayout(column(labelled(*rows, widest="Colour limits "), switches, None))

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that differ from their defaults, for `FigureOptions.of`."""
        values = {key: _value(control) for key, control in self.controls.items()}
        return {key: value for key, value in values.items() if value not in (None, _default(key))}


def _default(key: str) -> Any:
    return FigureOptions.model_fields[key].default


def _value(control: QCheckBox | Choice | QLineEdit) -> Any:
    if isinstance(control, QLineEdit):
        return control.text().strip().replace("−", "-") or None
    return control.isChecked() if isinstance(control, QCheckBox) else control.currentData()
