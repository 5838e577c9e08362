"""Results: open runs and other people's files, correct them, compare them and export them."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QSplitter, QTabWidget

from labmts.formats.choices import ChoiceError
from labmts.gui import theme
from labmts.gui.forms.case_picker import CasePicker
from labmts.gui.forms.choices import Choices
from labmts.gui.forms.export_bar import ExportBar
from labmts.gui.forms.files import DATA_FILES, Mode, choose_existing
from labmts.gui.forms.reading import offer_reading
from labmts.gui.forms.run_setup import RunSetupDialog
from labmts.gui.note_list import Note, NoteList
from labmts.gui.notices import in_window_words
from labmts.gui.plots.compare_view import CompareView
from labmts.gui.plots.figure_view import FigureView
from labmts.gui.plots.pattern_plots import FrequencyControl, MapPlot
from labmts.gui.plots.plate_view import PlateView
from labmts.gui.plots.result_plots import Layer, ResultPlots, run_stroke
from labmts.gui.plots.set_view import SetView
from labmts.gui.remedies import Remedy, remedies
from labmts.gui.state.open_runs import OpenRun, OpenRuns
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane, facts_html, table_html
from labmts.gui.widgets import Page, button, column, label, panel, row, scrolling
from labmts.model.result import Analysis
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.setup import Setup
from labmts.report import curves
from labmts.report.tables import key_phrases, summary_tables

_TRIAL_GATE_NS = (-2.0, 6.0)


def _gate_or_trial(analysis: Analysis | None) -> tuple[float, float] | None:
    """The gate in force, or else one round the strongest echo, to be dragged into place."""
    if analysis is None or analysis.gate_ns or (response := analysis.time_response) is None:
        return analysis.gate_ns if analysis else None
    peak_ns = float(response.time_ns[response.level_db.argmax()])
    return peak_ns + _TRIAL_GATE_NS[0], peak_ns + _TRIAL_GATE_NS[1]


class ResultsPage(Page):
    resume_wanted = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._drawn = session, list[object]()
        self.runs = OpenRuns(session)
        self.list = QListWidget()
        self.list.setAccessibleName("Open runs")
        self.list.setFixedHeight(70)
        self.open_button = button("Open…", self.choose_files, "A run, or the files of one sweep (Ctrl+O)")
        self.folder_button = button("Folder…", self.choose_folder, "A folder with a file for each angle")
        self.overlay = button(
            "Overlay…", partial(self.choose_files, add=True), "Add a run to those that are open"
        )
        self.remove = button("Close", self._remove, "Take the selected run off the plots")
        for small in (self.open_button, self.folder_button, self.overlay, self.remove):
            small.setMinimumWidth(50)
        self.choices = Choices(session)
        exporting = ExportBar(session, self._to_export)
        self.format, self.export_button = exporting.format, exporting.button

        self.frequency, self.state = FrequencyControl(), label(role=theme.QUIET)
        self.before, self.polar = QCheckBox("Before corrections"), QCheckBox("Polar")
        self.figures, self.notes = label(bold=True, wrap=True), NoteList("Warnings and corrections")
        self.plots, self.map = ResultPlots(self.frequency), MapPlot("Map")
        self.tables, self.tabs = TextPane("Tables"), QTabWidget(documentMode=True)
        for name, view in (("Plots", self.plots), ("Map", self.map), ("Tables", self.tables)):
            self.tabs.addTab(panel(column(view), 0), name)
        self.picker, self.set_view = CasePicker(), SetView()
        self._set_tab = self.tabs.addTab(self.set_view, "All cases")
        self.plate_view = PlateView()
        self._plate_tab = self.tabs.addTab(self.plate_view, "Plate")
        self.compare_view = CompareView(session)
        self._compare_tab = self.tabs.addTab(self.compare_view, "Compare")
        self.figure_view = FigureView(session)
        self.tabs.addTab(self.figure_view, "Figure")
        self.whole = QCheckBox("Export and save all cases")
        self.whole.setChecked(True)
        self.tabs.setCornerWidget(panel(row(self.state, self.before, self.polar)))

        options = scrolling(self.choices)
        controls = column(
            row(self.open_button, self.folder_button, self.overlay, self.remove),
            self.list,
            options,
            self.whole,
            exporting,
            grow=options,
        )
        divided = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for part in (self.notes, self.tabs):
            divided.addWidget(part)
        divided.setStretchFactor(1, 1)
        divided.setSizes([88, 500])
        self.arrange(controls, column(self.picker, self.figures, divided, self.frequency, grow=divided), 310)

        self.runs.changed.connect(self._refresh)
        session.notices.error_shown.connect(self._offer_reading)
        self.list.currentRowChanged.connect(self._refresh)
        self.list.itemChanged.connect(self._ticked)
        self.before.toggled.connect(self._refresh)
        self.polar.toggled.connect(self.plots.pattern.set_polar)
        self.tabs.currentChanged.connect(self._draw_tab)
        self.compare_view.changed.connect(self._offer_figures)
        self.choices.chosen.connect(self._choose)
        self.notes.remedy_wanted.connect(self._remedy)
        self.choices.save_wanted.connect(self._save)
        self.plots.time.gate_dragged.connect(lambda start, stop: self._choose({"gate": (start, stop)}))
        self.polar.toggled.connect(self.set_view.patterns.set_polar)
        self.picker.picked.connect(self._pick)
        self.set_view.map.picked.connect(self._pick)
        self.frequency.changed.connect(self._draw_set)
        self.frequency.changed.connect(self._draw_plate)
        self.polar.toggled.connect(self.plate_view.pattern.set_polar)
        self.frequency.changed.connect(lambda: self.map.mark(self.frequency.hz))
        self._refresh()

    @property
    def current(self) -> OpenRun | None:
        index = self.list.currentRow()
        return self.runs.entries[index] if 0 <= index < len(self.runs.entries) else None

    def open_paths(self, paths: list[Path], *, add: bool = False, **choices: Any) -> None:
        """Each run and each folder is a sweep of its own; any other files make one together."""
        if not add:
            self.runs.remove(*self.runs.entries)
        self._session.notices.report.hide()
        alone = [path for path in paths if path.suffix == ".labmts" or path.is_dir()]
        together = [path for path in paths if path not in alone]
        for group in [[path] for path in alone] + [together] * bool(together):
            self.runs.add(group, **choices)
            if len(group) == 1:
                self._session.memory.used(group[0])
        self.list.setCurrentRow(len(self.runs.entries) - 1)

    def choose_files(self, *, add: bool = False) -> None:
        chosen = partial(self.open_paths, add=add)
        choose_existing(
            self, "Open runs or files", self._start_folder(), chosen, DATA_FILES, Mode.ExistingFiles
        )

    def choose_folder(self) -> None:
        choose_existing(
            self, "Open a folder of files", self._start_folder(), self.open_paths, mode=Mode.Directory
        )

    def _start_folder(self) -> Path:
        return self.current.source.absolute().parent if self.current else self._session.folder()

    def _remove(self) -> None:
        if self.current:
            self.runs.remove(self.current)

    def _save(self) -> None:
        if self.current:
            self.runs.save(self.current, whole=self.whole.isChecked())

    def _pick(self, case: Conditions) -> None:
        if self.current and case != self.current.case:
            self.runs.pick(self.current, case)

    def _choose(self, choices: dict[str, Any]) -> None:
        if self.current:
            if self.current.error:
                self._session.notices.report.hide()
            self.runs.choose(self.current, **choices)

    def _offer_reading(self, error: BaseException) -> None:
        unread = [entry for entry in self.runs.entries if entry.run is None and entry.error == str(error)]
        if unread and isinstance(error, ChoiceError):
            entry = unread[0]
            entry.error = in_window_words(error.cause)
            offer_reading(
                self._session.notices, error, entry.source, lambda made: self.runs.choose(entry, **made)
            )

    def _ticked(self, item: QListWidgetItem) -> None:
        self.runs.entries[self.list.row(item)].shown = item.checkState() == Qt.CheckState.Checked
        self._refresh()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._fill_list()
        super().changeEvent(event)

    def _fill_list(self) -> None:
        entries = self.runs.entries
        self.list.blockSignals(True)
        while self.list.count() > len(entries):
            self.list.takeItem(self.list.count() - 1)
        for index, entry in enumerate(entries):
            if index == self.list.count():
                self.list.addItem("")
            item = self.list.item(index)
            item.setText(self.runs.name(entry))
            item.setIcon(theme.swatch(run_stroke(entry.colour).colour))
            item.setCheckState(Qt.CheckState.Checked if entry.shown else Qt.CheckState.Unchecked)
        if self.list.currentRow() < 0:
            self.list.setCurrentRow(len(entries) - 1)
        self.list.blockSignals(False)

    def _ticked_layers(self) -> list[Layer]:
        several = len(self.runs.entries) > 1
        return [
            Layer(self.runs.name(entry) if several else "measured", entry.analysis, run_stroke(entry.colour))
            for entry in self.runs.entries
            if entry.analysis and entry.shown
        ]

    def _layers(self) -> list[Layer]:
        """Every ticked run, and whatever the selected one is compared with."""
        layers, several = self._ticked_layers(), len(self.runs.entries) > 1
        if self.current and self.current.shown and (analysis := self.current.analysis):
            others = curves.main_curves(analysis)
            if self.before.isChecked() and analysis.uncorrected:
                others["before corrections"] = analysis.uncorrected
            own, prefix = run_stroke(self.current.colour).colour, f"{self.runs.name(self.current)}, "
            for name, result in others.items():
                stroke = curves.STROKES[name]
                if result is not analysis:  # among several runs, a colour means a run and a dash means a kind
                    named = (prefix + name, result, stroke._replace(colour=own))
                    layers.append(Layer(*named) if several else Layer(name, result, stroke))
        return layers

    def _refresh(self) -> None:
        self._fill_list()
        entry = self.current
        analysis = entry.analysis if entry else None
        self.picker.show_cases(*((list(entry.cases), entry.case) if entry else ([], NO_CONDITIONS)))
        several = bool(entry and len(entry.cases) > 1)
        self.whole.setVisible(several)
        self.tabs.setTabVisible(self._set_tab, several)
        self.tabs.setTabVisible(self._plate_tab, bool(analysis and analysis.plate_ratio))
        self.tabs.setTabVisible(self._compare_tab, len(self._ticked_layers()) > 1)
        self.choices.setEnabled(entry is not None)
        self.choices.show_defaults(*((entry.run, entry.setup, entry.choices) if entry else (None, None, {})))
        self.choices.show_choices(
            entry.choices if entry else {}, _gate_or_trial(analysis), bool(analysis and analysis.gate_ns)
        )
        self.remove.setEnabled(entry is not None)
        self.export_button.setEnabled(bool(entry and analysis and not (entry.state or entry.error)))
        self.choices.save.setEnabled(
            bool(self.export_button.isEnabled() and entry and entry.run and entry.run.path)
        )
        self.state.setText(entry.state if entry else "")
        self._write(entry, analysis)
        layers = self._layers()
        drawn: list[object] = [
            analysis,
            entry and entry.results,
            *((layer.name, layer.result, layer.stroke) for layer in layers),
        ]
        if drawn != self._drawn:
            self._drawn = drawn
            if analysis:
                self.frequency.set_axis(analysis.frequency_hz, analysis.band_hz)
            self.plots.show_layers(layers, analysis)
            self._draw_tab()
        else:
            self._compare()

    def warnings(self) -> tuple[str, ...]:
        return tuple(note.text for note in self._warnings())

    def _warnings(self) -> list[Note]:
        """The selected run's, with their buttons, and then the others' on show, unless all have them."""
        entry, notes = self.current, []
        if entry and entry.analysis:
            for text in (*entry.analysis.warnings, *(entry.results.notes if entry.results else ())):
                open_to = (one for one in remedies(text) if self._could_change(entry, one))
                notes.append(Note("warning", text, tuple(open_to)))
        shown = [other.analysis for other in self.runs.entries if other.shown and other.analysis]
        shared = {note.text for note in notes if all(note.text in one.warnings for one in shown)}
        for other in self.runs.entries:
            if other is not entry and other.shown and other.analysis:
                own = (text for text in other.analysis.warnings if text not in shared)
                notes += [Note("warning", f"{self.runs.name(other)}: {text}") for text in own]
        return notes

    @staticmethod
    def _could_change(entry: OpenRun, remedy: Remedy) -> bool:
        if remedy.kind in ("save", "resume"):
            return bool(entry.run and entry.run.path)
        return remedy.kind != "set" or entry.choices.get(remedy.key) != remedy.value

    def _write(self, entry: OpenRun | None, analysis: Analysis | None) -> None:
        notes = ([Note("error", entry.error)] if entry and entry.error else []) + self._warnings()
        parts = []
        if analysis:
            parts = key_phrases(analysis)
            if count := len(analysis.warnings):
                parts.append(f"⚠ {count} warning{'s' * (count > 1)}")
            notes += [
                Note("note", text) for text in analysis.corrections or ("No corrections were applied.",)
            ]
        nothing = entry.state or "No result." if entry else "Open a run, or drop runs, folders or files here."
        self.figures.setText("    ".join(parts) or nothing)
        self.figures.setToolTip("Mean and minimum over the band" if parts else "")
        self.notes.show_notes(notes)

    def _draw_tab(self) -> None:
        analysis = self.current.analysis if self.current else None
        quantity = analysis and curves.pattern_quantity(analysis)
        if analysis and quantity and self.tabs.currentIndex() == 1:
            self.map.set_title(curves.PATTERN_LABELS[quantity])
            self.map.show_map(analysis.frequency_hz, analysis.angle_deg, getattr(analysis, quantity), [])
            self.map.mark(self.frequency.hz)
        else:
            self.map.clear_map()
        html = ""
        if analysis and self.tabs.currentIndex() == 2:
            html = "".join(map(table_html, summary_tables(analysis))) + facts_html(
                "Provenance", analysis.provenance
            )
        self.tables.show_html(html)
        self._draw_set()
        self._draw_plate()
        self._compare()
        self._offer_figures()

    def _compare(self) -> None:
        if self.tabs.currentWidget() in (self.compare_view, self.figure_view):
            waiting = any(entry.state for entry in self.runs.entries if entry.shown)
            self.compare_view.show_runs(self._ticked_layers(), waiting=waiting)

    def _offer_figures(self) -> None:
        entry = self.current
        if self.tabs.currentWidget() is self.figure_view:
            subjects: dict[str, Any] = {"This run": entry and entry.analysis}
            subjects |= {"All cases": entry and entry.results, "Comparison": self.compare_view.comparison}
            self.figure_view.show_subjects({name: one for name, one in subjects.items() if one})

    def _draw_plate(self) -> None:
        if self.current and self.tabs.currentIndex() == self._plate_tab:
            self.plate_view.show_analysis(self.current.analysis, self.frequency.hz)

    def _draw_set(self) -> None:
        entry = self.current if self.tabs.currentIndex() == self._set_tab else None
        self.set_view.show_set(
            *((entry.results, entry.case) if entry else (None, NO_CONDITIONS)), self.frequency.hz
        )

    def _to_export(self) -> OpenRun | None:
        entry = self.current
        whole = entry and entry.results and self.whole.isChecked()
        results = (
            replace(entry.results, at_hz=self.frequency.hz) if whole and entry and entry.results else None
        )
        return entry and replace(entry, results=results)

    def _remedy(self, remedy: Remedy) -> None:
        entry = self.current
        if entry is None:
            return
        if remedy.kind == "set":
            self._choose({remedy.key: remedy.value})
        elif remedy.kind == "browse":
            self.choices.files[remedy.key].browse.click()
        elif remedy.kind == "save":
            self.choices.save.click()
        elif remedy.kind == "resume":
            self.resume_wanted.emit(entry.source)
        elif entry.setup:
            apply = partial(self._take_setup, entry)
            name = self.runs.name(entry)
            RunSetupDialog(self, name, entry.setup, self._start_folder(), apply).show_table(remedy.key)

    def _take_setup(self, entry: OpenRun, setup: Setup) -> None:
        self.runs.choose(entry, setup=setup)
