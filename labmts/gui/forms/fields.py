"""One key of a setup or design as a row of a form: its name, an editor, its unit, and its help or error."""

import re
from collections.abc import Callable
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from labmts.gui import theme
from labmts.gui.forms.files import FileField
from labmts.gui.widgets import Choice, hint, label, name_label, row
from labmts.model.settings.options import AnalysisOptions
from labmts.model.tables import members

_LONGEST_TEXT = 10_000_000
_UNITS = {
    "deg_s": "°/s",
    "mm": "mm",
    "um": "µm",
    "m": "m",
    "deg": "°",
    "ghz": "GHz",
    "hz": "Hz",
    "dbm": "dBm",
    "dbi": "dBi",
    "db": "dB",
    "ns": "ns",
    "s": "s",
    "ohm": "Ω",
    "nh": "nH",
}
_NAMES = {
    "ghz": ("Frequencies", "GHz"),
    "m": ("Depths", "m"),
    "deg": ("Widths", "°"),
    "tx_deg": ("Transmitter at", "°"),
    "blind_deg": ("Blind zone, ±", "°"),
    "units_per_deg": ("Steps a degree", ""),
    "may_cross_blind_zone": ("Arm may cross", ""),
    "gate": ("Gate", "ns"),
    "incidence_targets_deg": ("Their targets", "°"),
}
_CAPITALS = {
    "if": "IF",
    "vna": "VNA",
    "visa": "VISA",
    "tx": "Tx",
    "rx": "Rx",
    "h": "H",
    "e": "E",
    "rlc": "RLC",
}


def name_and_unit(key: str) -> tuple[str, str]:
    """if_bandwidth_hz is ("IF bandwidth", "Hz")."""
    if key in _NAMES:
        return _NAMES[key]
    suffix = next((suffix for suffix in _UNITS if key.endswith(f"_{suffix}")), "")
    words = key.removesuffix(f"_{suffix}").split("_")
    name = " ".join(_CAPITALS.get(word, word) for word in words)
    return name[:1].upper() + name[1:], _UNITS.get(suffix, "")


def title_of(option: str) -> str:
    """The label of an analysis option's control."""
    return AnalysisOptions.model_fields[option].title or name_and_unit(option)[0]


def is_editable(info: FieldInfo) -> bool:
    """A constant, or a list of anything but numbers or words, has no editor: the form passes it through."""
    kinds = [kind for kind in members(info.annotation) if kind is not NoneType]
    if get_origin(kinds[0]) is Literal:
        return len(kinds) > 1 or len(get_args(kinds[0])) > 1
    if get_origin(kinds[0]) is tuple:
        return next(members(get_args(kinds[0])[0])) in (float, int, str)
    return kinds[0] in (bool, int, float, str, Path) or get_origin(kinds[0]) is dict


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_text(item)}" for name, item in value.items())
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def split_numbers(text: str) -> list[str]:
    """A comma separates only when a space follows it, so "2,5" is an error rather than two values."""
    return [part for part in re.split(r",?\s+|[;:]|,$", text.replace("−", "-").strip()) if part]


class Field(QWidget):
    """`value` is what pydantic should validate, and None for a key that is left out."""

    edited = Signal()

    def __init__(self, key: str, info: FieldInfo, folder: Callable[[], Path]) -> None:
        super().__init__()
        self.key, self.info, self.error = key, info, ""
        self._folder, self._kinds = (
            folder,
            [kind for kind in members(info.annotation) if kind is not NoneType],
        )
        self._default = None if info.is_required() else info.get_default(call_default_factory=True)
        self._literals = [v for kind in self._kinds if get_origin(kind) is Literal for v in get_args(kind)]
        self._is_list = any(get_origin(kind) is tuple for kind in self._kinds)
        self.lines: list[QLineEdit] = []
        self._loaded: tuple[str, Any] = "", None
        self.editor = self._make_editor()
        self.name, unit = name_and_unit(key)
        self.note = hint()
        font = self.note.font()
        font.setPointSizeF(font.pointSizeF() * 0.9)
        self.note.setFont(font)

        unit_label = label(unit, theme.QUIET)
        unit_label.setFixedWidth(self.fontMetrics().horizontalAdvance("dBm") + 2)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(1)
        self._grid.addWidget(name_label(self.name), 0, 0)
        self._grid.addWidget(self.editor, 0, 1)
        self._grid.addWidget(unit_label, 0, 2)
        self._grid.addWidget(self.note, 1, 1, 1, 2)
        self._grid.setColumnStretch(1, 1)
        self.setToolTip(f"{key} in the file")
        self._wire()
        self.show_error("")

    def _make_editor(self) -> QWidget:
        if self._kinds == [bool]:
            return QCheckBox()
        if self._literals and not self._is_list:
            return Choice((str(value), value) for value in self._literals)
        if self._literals or (self._kinds == [str] and self.key in ("driver", "port", "resource")):
            choice = Choice((str(value), value) for value in self._literals)
            choice.setEditable(True)
            choice.setCompleter(None)  # type: ignore[arg-type]
            choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
            self.lines = choice.findChildren(QLineEdit)[:1]
            return choice
        if Path in self._kinds:
            field = FileField(self._folder)
            self.lines = [field.edit]
            return field
        if self._is_list and Ellipsis not in get_args(self._kinds[0]):
            pair = QWidget()
            self.lines = [QLineEdit(), QLineEdit()]
            pair.setLayout(row(self.lines[0], label("to"), self.lines[1]))
            return pair
        self.lines = [QLineEdit()]
        return self.lines[0]

    def _wire(self) -> None:
        self.editor.setAccessibleName(self.name)
        for line, default in zip(self.lines, self._texts(self._default), strict=True):
            line.setPlaceholderText(default)
            line.setAccessibleName(self.name)
            line.setMinimumWidth(40)
            line.setMaxLength(_LONGEST_TEXT)
            line.textChanged.connect(self.edited)
        if isinstance(self.editor, QCheckBox):
            self.editor.toggled.connect(self.edited)
        elif isinstance(self.editor, Choice) and not self.lines:
            self.editor.currentIndexChanged.connect(self.edited)

    def _texts(self, value: Any) -> list[str]:
        if len(self.lines) == 2:
            return [_text(part) for part in value or (None, None)]
        return [_text(value)] * len(self.lines)

    def suggest(self, names: list[str]) -> None:
        """Offer these in the editor's list, and keep what is typed."""
        if isinstance(self.editor, Choice):
            typed = self.lines[0].text()
            self.blockSignals(True)
            self.editor.clear()
            self.editor.addItems(names)
            self.editor.setCurrentIndex(self.editor.findText(typed))
            self.lines[0].setText(typed)
            self.blockSignals(False)

    @property
    def value(self) -> Any:
        if isinstance(self.editor, QCheckBox):
            return self.editor.isChecked()
        if isinstance(self.editor, Choice) and not self.lines:
            return self.editor.currentData()
        texts = [line.text().strip() for line in self.lines]
        if not any(texts):
            return None
        if self._kinds == [str] or texts[0] in self._literals:
            return self.lines[0].text() if self.key in ("name", "notes") else texts[0]
        if isinstance(self.editor, FileField):
            is_number = float in self._kinds and re.fullmatch(r"[-+]?[\d.,]+", texts[0])
            return texts[0].replace(",", ".") if is_number else self.editor.path
        if get_origin(self._kinds[0]) is dict:
            if self.lines[0].text() == self._loaded[0]:  # a state's setting may itself hold a comma
                return self._loaded[1]
            pairs = (part.partition("=") for part in texts[0].replace("−", "-").split(",") if part.strip())
            return {name.strip(): text.strip() for name, _, text in pairs}
        if len(texts) == 2:
            return [
                (t or line.placeholderText()).replace("−", "-")
                for t, line in zip(texts, self.lines, strict=True)
            ]
        return split_numbers(texts[0]) if self._is_list else texts[0].replace("−", "-")

    @value.setter
    def value(self, value: Any) -> None:
        if isinstance(self.editor, QCheckBox):
            self.editor.setChecked(bool(self._default if value is None else value))
        elif isinstance(self.editor, FileField):
            self.editor.show_path(value)
        elif isinstance(self.editor, Choice) and not self.lines:
            self.editor.choose(self._default if value is None else value)
        else:
            self._loaded = _text(value), value
            for line, text in zip(self.lines, self._texts(value), strict=True):
                line.setText(text)
                line.setCursorPosition(0)

    def show_error(self, error: str) -> None:
        self.error = error
        text = f"⚠ {error}" if error else self.info.description or ""
        self.note.setText(text)
        self.note.setVisible(bool(text))
        self.note.setForegroundRole(theme.ALARM if error else theme.QUIET)
        self.editor.setAccessibleDescription(text)

    def twin(self) -> "Field":
        """A second row for the same key, on another page. Typing in either changes both."""
        twin = Field(self.key, self.info, self._folder)
        for ours, theirs in zip(self.lines, twin.lines, strict=True):
            theirs.setText(ours.text())
            for source, copy in ((ours, theirs), (theirs, ours)):
                source.textChanged.connect(lambda text, copy=copy: copy.text() == text or copy.setText(text))
        return twin
