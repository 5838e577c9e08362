"""Results: open runs and other people's files, correct them, compare them and export them."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QTabWidget

from labmts.formats.safe_write import unused_path
from labmts.gui import theme
from labmts.gui.forms.case_picker import CasePicker
from labmts.gui.forms.choices import Choices
from labmts.gui.forms.files import DATA_FILES, Mode, choose_existing, choose_new
from labmts.gui.plots.pattern_plots import FrequencyControl, MapPlot
from labmts.gui.plots.result_plots import Layer, ResultPlots, run_stroke
from labmts.gui.plots.set_view import SetView
from labmts.gui.state.open_runs import OpenRun, OpenRuns
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane, facts_html, table_html, warning_lines
from labmts.gui.widgets import Choice, Page, button, column, label, panel, row, scrolling
from labmts.model.conditions import NO_CONDITIONS, Conditions
from labmts.model.result import Analysis
from labmts.report import curves
from labmts.report.tables import key_phrases, summary_tables
from labmts.workflows.analysis import analyze_set
from labmts.workflows.exporting import Exported, export

_EXPORTS = {
    "Report (HTML)": "html",
    "Figures (PDF)": "pdf",
    "Figures (SVG)": "svg",
    "Figures (PNG)": "png",
    "Tables (CSV)": "csv",
    "Workbook (xlsx)": "xlsx",
    "Touchstone": "touchstone",
    "MATLAB (.mat)": "mat",
}
_ONE_FILE = ("html", "xlsx", "mat")
_TRIAL_GATE_NS = (-2.0, 6.0)


def _gate_or_trial(analysis: Analysis | None) -> tuple[float, float] | None:
    """The gate in force, or else one round the strongest echo, to be dragged into place."""
    if analysis is None or analysis.gate_ns or (response := analysis.time_response) is None:
        return analysis.gate_ns if analysis else None
    peak_ns = float(response.time_ns[response.level_db.argmax()])
    return peak_ns + _TRIAL_GATE_NS[0], peak_ns + _TRIAL_GATE_NS[1]


def _write_export(entry: OpenRun, kind: str, output: Path) -> Exported:
    """The set on show has no uncertainty, so it is analysed again if that is wanted."""
    runs, results = list(entry.cases.values()), entry.results
    if results and entry.options.get("uncertainty", True):
        results = analyze_set(runs, at_hz=results.at_hz, **entry.options)
    return export(
        output, run=runs, result=results or entry.analysis, formats=[kind], overwrite=kind in _ONE_FILE
    )


class ResultsPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._drawn = session, list[object]()
        self.runs, self.exporting = OpenRuns(session), 0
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
        self.format = Choice(_EXPORTS.items())
        self.format.setAccessibleName("What to export")
        self.export_button = button("Export…", self._choose_export, "Ctrl+E", primary=True)
        self.export_button.setShortcut("Ctrl+E")

        self.frequency, self.state = FrequencyControl(), label(role=theme.QUIET)
        self.before, self.polar = QCheckBox("Before corrections"), QCheckBox("Polar")
        self.figures, self.notes = label(bold=True, wrap=True), TextPane("Warnings and corrections")
        self.notes.setFixedHeight(76)
        self.plots, self.map = ResultPlots(self.frequency), MapPlot("Map")
        self.tables, self.tabs = TextPane("Tables"), QTabWidget(documentMode=True)
        for name, view in (("Plots", self.plots), ("Map", self.map), ("Tables", self.tables)):
            self.tabs.addTab(panel(column(view), 0), name)
        self.picker, self.set_view = CasePicker(), SetView()
        self._set_tab = self.tabs.addTab(self.set_view, "All cases")
        self.whole = QCheckBox("Export and save all cases")
        self.whole.setChecked(True)
        self.tabs.setCornerWidget(panel(row(self.state, self.before, self.polar)))

        options = scrolling(self.choices)
        controls = column(
            row(self.open_button, self.folder_button, self.overlay, self.remove),
            self.list,
            options,
            self.whole,
            row(self.format, self.export_button, grow=self.format),
            grow=options,
        )
        self.arrange(
            controls,
            column(self.picker, self.figures, self.notes, self.tabs, self.frequency, grow=self.tabs),
            310,
        )

        self.runs.changed.connect(self._refresh)
        self.list.currentRowChanged.connect(self._refresh)
        self.list.itemChanged.connect(self._ticked)
        self.before.toggled.connect(self._refresh)
        self.polar.toggled.connect(self.plots.pattern.set_polar)
        self.tabs.currentChanged.connect(self._draw_tab)
        self.choices.chosen.connect(self._choose)
        self.choices.save_wanted.connect(self._save)
        self.plots.time.gate_dragged.connect(lambda start, stop: self._choose({"gate": (start, stop)}))
        self.polar.toggled.connect(self.set_view.patterns.set_polar)
        self.picker.picked.connect(self._pick)
        self.set_view.map.picked.connect(self._pick)
        self.frequency.changed.connect(self._draw_set)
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

    def _ticked(self, item: QListWidgetItem) -> None:
        self.runs.entries[self.list.row(item)].shown = item.checkState() == Qt.CheckState.Checked
        self._refresh()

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
            item.setCheckState(Qt.CheckState.Checked if entry.shown else Qt.CheckState.Unchecked)
        if self.list.currentRow() < 0:
            self.list.setCurrentRow(len(entries) - 1)
        self.list.blockSignals(False)

    def _layers(self) -> list[Layer]:
        """Every ticked run, and whatever the selected one is compared with."""
        layers, several = [], len(self.runs.entries) > 1
        for index, entry in enumerate(self.runs.entries):
            if entry.analysis and entry.shown:
                layers.append(
                    Layer(self.runs.name(entry) if several else "measured", entry.analysis, run_stroke(index))
                )
        if self.current and self.current.shown and (analysis := self.current.analysis):
            others = curves.main_curves(analysis)
            if self.before.isChecked() and analysis.uncorrected:
                others["before corrections"] = analysis.uncorrected
            layers += [
                Layer(name, r, curves.STROKES[name]) for name, r in others.items() if r is not analysis
            ]
        return layers

    def _refresh(self) -> None:
        self._fill_list()
        entry = self.current
        analysis = entry.analysis if entry else None
        self.picker.show_cases(*((list(entry.cases), entry.case) if entry else ([], NO_CONDITIONS)))
        several = bool(entry and len(entry.cases) > 1)
        self.whole.setVisible(several)
        self.tabs.setTabVisible(self._set_tab, several)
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

    def _write(self, entry: OpenRun | None, analysis: Analysis | None) -> None:
        lines = [("error", entry.error)] if entry and entry.error else []
        parts = []
        if analysis:
            lines += warning_lines(
                (*analysis.warnings, *(entry.results.notes if entry and entry.results else ()))
            )
            parts = key_phrases(analysis)
            if count := len(analysis.warnings):
                parts.append(f"⚠ {count} warning{'s' * (count > 1)}")
        for other in self.runs.entries:
            if other is not entry and other.shown and other.analysis:
                lines += warning_lines(f"{self.runs.name(other)}: {text}" for text in other.analysis.warnings)
        if analysis:
            lines += [("note", text) for text in analysis.corrections or ("No corrections were applied.",)]
        nothing = entry.state or "No result." if entry else "Open a run, or drop runs, folders or files here."
        self.figures.setText("    ".join(parts) or nothing)
        self.figures.setToolTip("Mean and minimum over the band" if parts else "")
        self.notes.show_lines(lines)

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

    def _draw_set(self) -> None:
        entry = self.current if self.tabs.currentIndex() == self._set_tab else None
        self.set_view.show_set(
            *((entry.results, entry.case) if entry else (None, NO_CONDITIONS)), self.frequency.hz
        )

    def _choose_export(self) -> None:
        """What is exported is the result as it stood when the button was pressed."""
        if self.current is None:
            return
        entry, kind, folder = replace(self.current), self.format.currentData(), self._start_folder()
        stem = entry.source.stem
        entry.results = (
            replace(entry.results, at_hz=self.frequency.hz)
            if entry.results and self.whole.isChecked()
            else None
        )
        if kind in _ONE_FILE:
            choose_new(self, "Export", folder / f"{stem}.{kind}", partial(self._export, entry, kind))
            return

        def into(paths: list[Path]) -> None:
            self._export(entry, kind, unused_path(paths[0] / f"{stem.replace('.', '_')}-{kind}"))

        choose_existing(self, "Export into a new folder within", folder, into, mode=Mode.Directory)

    def _export(self, entry: OpenRun, kind: str, output: Path) -> None:
        notices = self._session.notices

        def done(exported: Exported) -> None:
            self.exporting -= 1
            self._refresh()
            notices.tell(
                exported.sentence, {"Open": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(output))}
            )

        def failed(error: Exception) -> None:
            self.exporting -= 1
            self._refresh()
            notices.show_error(error, "Nothing was exported")

        self.exporting += 1
        self.state.setText(f"Writing {output.name}…")
        self._session.slow.submit(partial(_write_export, entry, kind, output), done, failed)
