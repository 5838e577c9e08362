"""The controls for one run's analysis: its corrections, the files it is compared with, and how it is read."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from labmts.gui.forms.files import ANY_FILE, DATA_FILES, TOML_FILES, FileField
from labmts.gui.state.session import Session
from labmts.gui.widgets import Choice, Number, column, heading, label, labelled, panel, row
from labmts.model.errors import InputError
from labmts.model.setup import Setup

_OWN = ("As in the setup", None)
_rows = partial(labelled, widest="Angle in name")


class Choices(QWidget):
    """`chosen` carries keyword arguments for `OpenRuns.choose`."""

    chosen = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._showing = session, False
        self.gate = Choice([_OWN, ("Off", "off"), ("Automatic", "auto"), ("By hand", "hand")])
        self.gate_start, self.gate_stop = Number(-1e6, 1e6, 0, 2, " ns"), Number(-1e6, 1e6, 10, 2, " ns")
        self.lists = {
            "range_correction": Choice([_OWN, ("Off", "off"), ("When needed", "auto"), ("On", "on")]),
            "drift_correction": Choice([_OWN, ("Off", False), ("On", True)]),
        }
        self.uncertainty, self.bench_setup = (
            QCheckBox("Uncertainty bands"),
            QCheckBox("Use the Bench page's setup"),
        )
        self.files = {
            "background": FileField(session.folder, "None", DATA_FILES),
            "gain": FileField(session.folder, "File or dBi", ANY_FILE),
            "design": FileField(session.folder, "None", TOML_FILES),
            "plate": FileField(session.folder, "None", DATA_FILES),
            "simulated": FileField(session.folder, "HFSS or CST", ANY_FILE),
            "setup": FileField(session.folder, "The run's own", TOML_FILES),
        }
        self.texts = {
            "parameter": QLineEdit(placeholderText="S21"),
            "angle_in": QLineEdit(placeholderText="rx_{angle}"),
        }
        self.numbers = {  # the field, what one of its units is worth, and the value that means "not given"
            "angle_scale": (Number(-1e3, 1e3, 1, 4), 1.0, 1.0),
            "angle_offset": (Number(-720, 720, 0, 2, "°"), 1.0, 0.0),
            "simulated_hz": (Number(0, 2000, 0, 4, " GHz"), 1e9, 0.0),
            "simulated_phi_deg": (Number(-361, 360, -361, 1, "°"), 1.0, -361.0),
        }
        for key in ("simulated_hz", "simulated_phi_deg"):
            self.numbers[key][0].setSpecialValueText("As in the file")
        for field, name in ((self.gate_start, "Start of the gate"), (self.gate_stop, "End of the gate")):
            field.setAccessibleName(name)
            field.setSingleStep(0.25)
            field.setMinimumWidth(70)
        files, number = self.files, {key: field for key, (field, *_) in self.numbers.items()}
        self._edges = panel(row(self.gate_start, label("to"), self.gate_stop))
        self.setLayout(
            column(
                heading("Corrections"),
                _rows(("Time gate", self.gate)),
                self._edges,
                _rows(
                    ("Range", self.lists["range_correction"]),
                    ("Drift", self.lists["drift_correction"]),
                    ("Background", files["background"]),
                ),
                self.uncertainty,
                heading("Calibration and comparison"),
                _rows(
                    *(
                        (key.capitalize(), files[key])
                        for key in ("gain", "design", "plate", "simulated", "setup")
                    )
                ),
                self.bench_setup,
                heading("Reading other people's files"),
                _rows(
                    ("Parameter", self.texts["parameter"]),
                    ("Angle scale", number["angle_scale"]),
                    ("Angle offset", number["angle_offset"]),
                    ("Angle in name", self.texts["angle_in"]),
                    ("Simulated at", number["simulated_hz"]),
                    ("Simulated cut", number["simulated_phi_deg"]),
                ),
                None,
            )
        )
        self._wire()

    def _wire(self) -> None:
        self.gate.currentIndexChanged.connect(self._gate_chosen)
        for edge in (self.gate_start, self.gate_stop):
            edge.valueChanged.connect(self._edge_typed)
        for key, choice in self.lists.items():
            choice.currentIndexChanged.connect(
                lambda _, key=key, choice=choice: self._send(key, choice.currentData())
            )
        for key, file in self.files.items():
            file.committed.connect(partial(self._file_chosen, key))
        for key, line in self.texts.items():
            line.editingFinished.connect(partial(self._text_typed, key))
        for key, (field, *_) in self.numbers.items():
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
        is_level = (
            key == "gain" and text[:1] in tuple("+-.0123456789") and not (field.path and field.path.exists())
        )
        self._send(key, text if is_level else field.path)

    def _text_typed(self, key: str) -> None:
        if self.texts[key].isModified():
            self.texts[key].setModified(False)
            self._send(key, self.texts[key].text().strip() or None)

    def _number_typed(self, key: str, value: float) -> None:
        _, unit, unset = self.numbers[key]
        self._send(key, None if value == unset else value * unit)

    def _bench_setup_chosen(self, wanted: bool) -> None:
        try:
            self._send("setup", self._session.form.valid() if wanted and not self._showing else None)
        except InputError as error:
            self.bench_setup.setChecked(False)
            self._session.notices.show_error(error)

    def show_defaults(self, setup: Setup | None) -> None:
        """Say what "as in the setup" comes to."""
        settings = setup.analysis if setup else None
        for key, choice in {"gate": self.gate, **self.lists}.items():
            value = getattr(settings, key, None)
            word = choice.itemText(choice.findData("hand" if isinstance(value, tuple) else value)).lower()
            choice.setItemText(0, f"Setup's: {word}" if settings else _OWN[0])
        gain = setup.horn.gain if setup else None
        named = "File or dBi" if gain is None else f"Setup's: {gain.name if isinstance(gain, Path) else gain}"
        self.files["gain"].edit.setPlaceholderText(named)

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
        for key, choice in self.lists.items():
            choice.choose(choices.get(key))
        for key, file in self.files.items():
            if not (file.edit.hasFocus() and file.edit.isModified()):
                file.show_path(None if isinstance(choices.get(key), Setup) else choices.get(key))
        for key, line in self.texts.items():
            if not line.isModified():
                line.setText(choices.get(key, ""))
        for key, (field, unit, unset) in self.numbers.items():
            if (value := choices[key] / unit if key in choices else unset) != field.value():
                field.setValue(value)
        self.uncertainty.setChecked(choices.get("uncertainty", True))
        self.bench_setup.setChecked(isinstance(setup, Setup))
        self._showing = False
