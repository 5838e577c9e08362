"""The controls for one run's analysis, made from `AnalysisOptions`, and those for reading other files."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import PureWindowsPath
from typing import Any, Literal, get_args, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from labmts.gui.forms.fields import name_and_unit, title_of
from labmts.gui.forms.files import ANY_FILE, DATA_FILES, TOML_FILES, FileField
from labmts.gui.state.session import Session
from labmts.gui.widgets import Choice, Number, button, column, heading, label, labelled, panel, row
from labmts.model.errors import InputError
from labmts.model.settings.options import NONE, AnalysisOptions, Source, flag_of, mark_of
from labmts.model.settings.processing import AnalysisSettings, Flag, Needs
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.analysis.inputs import saved_analysis

_OWN = ("As in the setup", None)
_WORDS = {"off": "Off", "auto": "When needed", "on": "On", False: "Off", True: "On"}
_FILTERS = {"sweep": DATA_FILES, "toml": TOML_FILES, "any": ANY_FILE}
_EMPTY = {"gain": "File or dBi", "simulated": "HFSS or CST", "setup": "The run's own", "parameter": "S21"}
_READING = {
    "angle_in": ("Angle in name", "rx_{angle}"),
    "names": ("Names", "{state}/rx_{angle}.s2p"),
    "columns": ("Columns", "angle_deg,frequency_hz,level_db"),
    "frequency_ghz": ("Frequency", "GHz, if not in the file"),
    "source_dbm": ("Source power", "dBm, for levels in dBm"),
}
_rows = partial(labelled, widest="Angle in name")


def _unit(key: str) -> float:
    return (mark_of(key, Flag) or Flag()).unit if key in AnalysisOptions.model_fields else 1.0


def _text(key: str, value: Any) -> str:
    return "" if value is None else f"{value / _unit(key):.10g}" if isinstance(value, float) else str(value)


class Choices(QWidget):
    """`chosen` carries keyword arguments for `OpenRuns.choose`."""

    chosen = Signal(object)
    save_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._showing = session, False
        self.gate = Choice([_OWN, ("Off", "off"), ("Automatic", "auto"), ("By hand", "hand")])
        self.gate_start, self.gate_stop = Number(-1e6, 1e6, 0, 2, " ns"), Number(-1e6, 1e6, 10, 2, " ns")
        for field, name in ((self.gate_start, "Start of the gate"), (self.gate_stop, "End of the gate")):
            field.setAccessibleName(name)
            field.setSingleStep(0.25)
            field.setMinimumWidth(70)
        self._edges = panel(row(self.gate_start, label("to"), self.gate_stop))
        self.uncertainty = QCheckBox("Uncertainty bands")
        self.bench_setup = QCheckBox("Use the Bench page's setup")
        self.saved = Choice()
        self.saved.setAccessibleName("Saved analysis")
        self.save = button("Save in run", self.save_wanted.emit)
        self.lists: dict[str, Choice] = {}
        self.files: dict[str, FileField] = {}
        self.texts = {key: QLineEdit(placeholderText=example) for key, (_, example) in _READING.items()}
        self.numbers = {  # the field, and the value that means "not given"
            "angle_scale": (Number(-1e3, 1e3, 1, 4), 1.0),
            "angle_offset": (Number(-720, 720, 0, 2, "°"), 0.0),
        }
        by_hand = ("gate", "uncertainty", "saved")
        made = {key: self._control(key) for key in AnalysisOptions.model_fields if key not in by_hand}
        corrections = [
            key for key in made if key in AnalysisSettings.model_fields and not mark_of(key, Needs)
        ]
        correcting = [made.pop(key) for key in (*corrections, "background")]
        parameter = made.pop("parameter")
        # An option stands under the file that it needs.
        places = {
            key: list(made).index(need.option if (need := mark_of(key, Needs)) else key) for key in made
        }
        comparing = sorted(made, key=lambda key: (places[key], bool(mark_of(key, Needs))))
        self.setLayout(
            column(
                row(self.saved, self.save, grow=self.saved),
                heading("Corrections"),
                _rows((title_of("gate"), self.gate)),
                self._edges,
                _rows(*correcting),
                self.uncertainty,
                heading("Calibration and comparison"),
                _rows(*(made[key] for key in comparing)),
                self.bench_setup,
                heading("Reading other people's files"),
                _rows(
                    parameter,
                    ("Angle scale", self.numbers["angle_scale"][0]),
                    ("Angle offset", self.numbers["angle_offset"][0]),
                    *((title, self.texts[key]) for key, (title, _) in _READING.items()),
                ),
                None,
            )
        )
        self._wire()

    def _control(self, key: str) -> tuple[str, QWidget]:
        """A file's field, a list of words, or a line of text, as the option's type calls for."""
        field = AnalysisOptions.model_fields[key]
        control: QWidget
        if source := mark_of(key, Source):
            control = self.files[key] = FileField(self._session.folder, "", _FILTERS[source.kind])
        elif field.annotation is bool or get_origin(field.annotation) is Literal:
            words = get_args(field.annotation) or (False, True)
            items = [(_WORDS.get(word, str(word).capitalize()), word) for word in words]
            control = self.lists[key] = Choice([_OWN, *items])
        else:
            control = self.texts[key] = QLineEdit()
        control.setToolTip(field.description or "")
        return title_of(key), control

    def _wire(self) -> None:
        self.gate.currentIndexChanged.connect(self._gate_chosen)
        for edge in (self.gate_start, self.gate_stop):
            edge.valueChanged.connect(self._edge_typed)
        for key, choice in {**self.lists, "saved": self.saved}.items():
            choice.currentIndexChanged.connect(
                lambda _, key=key, choice=choice: self._send(key, choice.currentData())
            )
        for key, file in self.files.items():
            file.committed.connect(partial(self._file_chosen, key))
        for key, line in self.texts.items():
            line.editingFinished.connect(partial(self._text_typed, key))
        for key, (field, _) in self.numbers.items():
            field.valueChanged.connect(partial(self._number_typed, key))
        self.uncertainty.toggled.connect(partial(self._send, "uncertainty"))
        self.bench_setup.toggled.connect(self._bench_setup_chosen)

    def _send(self, key: str, value: object) -> None:
        if not self._showing:
            self.chosen.emit({key: value})

    def _gate_chosen(self) -> None:
        by_hand = self.gate.currentData() == "hand"
        self._send(
            "gate", (self.gate_start.value(), self.gate_stop.value()) if by_hand else self.gate.currentData()
        )

    def _edge_typed(self) -> None:
        if self.gate_start.value() < self.gate_stop.value():
            self._send("gate", (self.gate_start.value(), self.gate_stop.value()))

    def _file_chosen(self, key: str) -> None:
        field = self.files[key]
        text = field.edit.text().strip()
        is_word = text.lower() == NONE or (key == "gain" and text[:1] in tuple("+-.0123456789"))
        self._send(key, text.lower() if is_word and not (field.path and field.path.exists()) else field.path)

    def _text_typed(self, key: str) -> None:
        if self.texts[key].isModified():
            self.texts[key].setModified(False)
            value: Any = self.texts[key].text().strip().replace("−", "-") or None
            if value and (_unit(key) != 1 or key in ("frequency_ghz", "source_dbm")):
                with suppress(ValueError):  # the analysis says what is wrong with it
                    value = float(value) * _unit(key)
            self._send(key, value)

    def _number_typed(self, key: str, value: float) -> None:
        self._send(key, None if value == self.numbers[key][1] else value)

    def _bench_setup_chosen(self, wanted: bool) -> None:
        try:
            self._send("setup", self._session.form.valid() if wanted and not self._showing else None)
        except InputError as error:
            self.bench_setup.setChecked(False)
            self._session.notices.show_error(error)

    def show_defaults(self, run: Run | None, setup: Setup | None, choices: Mapping[str, Any]) -> None:
        """Say what each control comes to if left alone: the saved analysis's value, or the setup's."""
        saved = None
        with suppress(InputError):
            saved = run and saved_analysis(run, choices.get("saved", "latest"))
        held = saved.recipe.options if saved else {}
        kept = {**held, **saved.recipe.names} if saved else {}
        own: dict[str, Any] = {**dict(setup.analysis), "gain": setup.horn.gain} if setup else {}
        if run and "design" in run.files:
            own["design"] = run.files["design"].path

        def default(key: str) -> tuple[str, Any]:
            return (
                ("Saved", kept[key])
                if key in kept
                else ("Run's" if key == "design" else "Setup's", own.get(key))
            )

        for key, choice in {"gate": self.gate, **self.lists}.items():
            whose, value = default(key)
            word = choice.itemText(choice.findData("hand" if isinstance(value, tuple) else value)).lower()
            choice.setItemText(0, f"{whose}: {word}" if setup else _OWN[0])
        for key, line in ({key: file.edit for key, file in self.files.items()} | self.texts).items():
            if key in AnalysisOptions.model_fields:
                (whose, value), unit = default(key), name_and_unit(flag_of(key).replace("-", "_"))[1]
                unit = unit or name_and_unit(key)[1]
                empty = _EMPTY.get(key, "None" if key in self.files else unit)
                if key == "gain" and isinstance(held.get(key, value), float):
                    value, unit = held.get(key, value), "dBi"
                text = f"{whose}: {PureWindowsPath(_text(key, value)).name} {unit}".rstrip()
                line.setPlaceholderText(empty if value is None else text)
        self._list_saved(run)

    def _list_saved(self, run: Run | None) -> None:
        analyses = run.saved[::-1] if run else ()
        items: list[tuple[str, object]] = [(f"Saved analysis {one.number}", one.number) for one in analyses]
        items = [(items[0][0], None), *items[1:], ("Setup only", NONE)] if items else [("None saved", None)]
        if [text for text, _ in items] != [self.saved.itemText(row) for row in range(self.saved.count())]:
            self.saved.blockSignals(True)
            self.saved.clear()
            for text, value in items:
                self.saved.addItem(text, value)
            self.saved.blockSignals(False)
        self.saved.setEnabled(bool(analyses))
        self.save.setToolTip(
            "These files are not a run: `labmts import` makes one, to save in"
            if run and not run.path
            else "Make this analysis the run's default"
        )
        self.saved.setToolTip("\n".join(f"{one.number}: {one.summary}" for one in analyses))

    def show_choices(
        self, choices: Mapping[str, Any], gate_ns: tuple[float, float] | None, gated: bool
    ) -> None:
        """`gate_ns` is the gate in force, or the start for one set by hand. What is being typed stays."""
        self._showing = True
        gate, setup = choices.get("gate"), choices.get("setup")
        self.gate.choose("hand" if isinstance(gate, tuple) else gate)
        edges = gate if isinstance(gate, tuple) else gate_ns
        for field, value in zip((self.gate_start, self.gate_stop), edges or (), strict=False):
            if abs(field.value() - value) > 0.005:
                field.setValue(value)
        self._edges.setEnabled(gated or isinstance(gate, tuple))
        for key, choice in {**self.lists, "saved": self.saved}.items():
            choice.choose(choices.get(key))
        for key, file in self.files.items():
            if not (file.edit.hasFocus() and file.edit.isModified()):
                file.show_path(None if isinstance(choices.get(key), Setup) else choices.get(key))
        for key, line in self.texts.items():
            if not line.isModified():
                line.setText(_text(key, choices.get(key)))
        for key, (field, unset) in self.numbers.items():
            if (value := choices.get(key, unset)) != field.value():
                field.setValue(value)
        self.uncertainty.setChecked(choices.get("uncertainty", True))
        self.bench_setup.setChecked(isinstance(setup, Setup))
        self._showing = False
