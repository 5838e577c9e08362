"""Forms made from the pydantic tables, so that every key of a file can be edited and none is lost."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from types import NoneType
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from labmts.gui import theme
from labmts.gui.forms.fields import Field, is_editable, name_and_unit
from labmts.gui.widgets import Choice, column, heading, label, panel, row
from labmts.model.errors import InputError
from labmts.model.tables import members, tables_in

Model = TypeVar("Model", bound=BaseModel)
Keys = tuple[str, ...]

_PLAIN = {
    "missing": "This needs a value",
    "float_parsing": "Give a number, with a decimal point and no unit",
    "int_parsing": "Give a whole number",
    "finite_number": "Give a finite number",
    "too_long": "There are too many values",
}


def _complaint(detail: ErrorDetails) -> str:
    text = _PLAIN.get(detail["type"]) or detail["msg"].removeprefix("Value error, ").replace(
        "Input", "This", 1
    )
    return text if "_" in text.split()[0] else text[:1].upper() + text[1:]


class Group(QWidget):
    """One table. An optional one has a tick box, and one with several models has a list of them."""

    edited = Signal()

    def __init__(
        self, key: str, info: FieldInfo, folder: Callable[[], Path], hidden: Collection[str]
    ) -> None:
        super().__init__()
        self.key, self.name, self.error = key, name_and_unit(key)[0], ""
        self.parts: dict[str, Field | Group] = {}
        self._folder, self._hidden, self._kinds = (
            folder,
            hidden,
            list[type[BaseModel]](tables_in(info.annotation)),
        )
        self.kind: type[BaseModel] = self._kinds[0]
        self._loaded: dict[str, Any] = {}
        self.note = label(role=theme.ALARM, wrap=True)
        self._body = panel(column())
        title: QWidget = heading(self.name)
        self.present = None
        if NoneType in members(info.annotation):
            self.present = QCheckBox(self.name)
            self.present.setFont(title.font())
            self.present.toggled.connect(self._toggled)
            title = self.present
        self.models = Choice((name_and_unit(self._tag(kind))[0], i) for i, kind in enumerate(self._kinds))
        self.models.activated.connect(self._model_chosen)
        self.title_row = row(title, None, self.models)
        self._column = column(self.title_row, self.note, self._body)
        self._column.setContentsMargins(0, 4, 0, 0)
        self.setLayout(self._column)
        self.models.setVisible(len(self._kinds) > 1)
        self._build(self.kind)
        self.show_error("")

    @staticmethod
    def _tag(kind: type[BaseModel]) -> str:
        return str(kind.model_fields["model"].default) if "model" in kind.model_fields else ""

    def _build(self, kind: type[BaseModel]) -> None:
        self.kind, self.parts = kind, {}
        for key, info in kind.model_fields.items():
            if tables_in(info.annotation):
                self.parts[key] = Group(key, info, self._folder, self._hidden)
            elif is_editable(info) and key not in self._hidden:
                self.parts[key] = Field(key, info, self._folder)
        body = panel(column(*sorted(self.parts.values(), key=lambda part: isinstance(part, Group))))
        for part in self.parts.values():
            part.edited.connect(self.edited)
        self._column.replaceWidget(self._body, body)
        self._body.hide()
        self._body.deleteLater()
        self._body = body
        body.setVisible(self.present is None or self.present.isChecked())

    def _toggled(self, present: bool) -> None:
        self._body.setVisible(present)
        self.edited.emit()

    def _model_chosen(self, index: int) -> None:
        if self._kinds[index] is not self.kind:
            self._build(self._kinds[index])
            self._loaded = {}
            self.edited.emit()

    @property
    def value(self) -> dict[str, Any] | None:
        """The keys that were in the file or differ from their defaults, and those that have no editor."""
        if self.present and not self.present.isChecked():
            return None
        data = {key: value for key, value in self._loaded.items() if key not in self.parts}
        for key, part in self.parts.items():
            value, info = part.value, self.kind.model_fields[key]
            unsaid = (value == {} and info.default is not None and not info.is_required()) or (
                isinstance(part, Field) and not part.lines and value == info.default
            )
            if value is not None and (key in self._loaded or not unsaid):
                data[key] = value
        return data | ({"model": self._tag(self.kind)} if len(self._kinds) > 1 else {})

    @value.setter
    def value(self, table: BaseModel | None) -> None:
        kind = type(table) if table else self._kinds[0]
        if kind is not self.kind:
            self._build(kind)
        self.models.setCurrentIndex(self._kinds.index(kind))
        if self.present:
            self.present.setChecked(table is not None)
        self._loaded = {key: getattr(table, key) for key in table.model_fields_set} if table else {}
        for key, part in self.parts.items():
            part.value = self._loaded.get(key)

    def show_error(self, error: str) -> None:
        self.error = error
        self.note.setText(f"⚠ {error}")
        self.note.setVisible(bool(error))

    def walk(self, above: Keys = ()) -> Iterator[tuple[Keys, "Field | Group"]]:
        yield above, self
        for key, part in self.parts.items():
            if isinstance(part, Group):
                yield from part.walk((*above, key))
            else:
                yield (*above, key), part


class Form(QObject, Generic[Model]):
    """A whole file, checked at every keystroke. The page that owns it places its `sections`."""

    changed = Signal()

    def __init__(self, first: Model, folder: Callable[[], Path], hidden: Collection[str] = ()) -> None:
        super().__init__()
        self.kind, self._loading = type(first), False
        self.root = Group(self.kind.__name__.lower(), FieldInfo(annotation=self.kind), folder, hidden)
        self.root.edited.connect(self._check)
        self.sections = {key: part for key, part in self.root.parts.items() if isinstance(part, Group)}
        self.last_valid, self.problem = first, ""
        self.load(first)

    def load(self, value: Model) -> None:
        self._loading = True
        self.root.value = value
        self._loading = False
        self._check()

    def field(self, dotted: str) -> Field:
        found = dict(self.root.walk())[tuple(dotted.split("."))]
        assert isinstance(found, Field)
        return found

    def twin(self, dotted: str) -> Field:
        field = self.field(dotted)
        twin = field.twin()
        self.changed.connect(lambda: twin.show_error(field.error))
        return twin

    def valid(self) -> Model:
        """What the form says now, or an error that names the field at fault."""
        if self.problem:
            raise InputError(f"The {self.root.key} has an error. {self.problem}")
        return self.last_valid

    def _check(self) -> None:
        if self._loading:
            return
        parts, errors = dict(self.root.walk()), dict[Keys, str]()
        try:
            self.last_valid = self.kind.model_validate(self.root.value)
        except ValidationError as error:
            for detail in error.errors():
                keys: Keys = ()
                for step in detail["loc"]:
                    keys = (*keys, str(step)) if (*keys, step) in parts else keys
                if detail["type"] != "literal_error" or keys not in errors:
                    errors[keys] = _complaint(detail)
        for keys, part in parts.items():
            if part.error != errors.get(keys, ""):
                part.show_error(errors.get(keys, ""))
        self.problem = ""
        for keys, complaint in list(errors.items())[:1]:
            place = " › ".join(parts[keys[: depth + 1]].name for depth in range(len(keys)))
            self.problem = f"{place}: {complaint}." if place else f"{complaint}."
        self.changed.emit()
