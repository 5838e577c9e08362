"""The Results page's export: what to write, and where."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from labmts.formats.safe_write import unused_path
from labmts.gui.forms.files import Mode, choose_existing, choose_new
from labmts.gui.state.open_runs import OpenRun
from labmts.gui.state.session import Session
from labmts.gui.widgets import Choice, button, row
from labmts.workflows.analysis import analyze_set
from labmts.workflows.exporting import Exported, export

_EXPORTS = {
    "Report (HTML)": "html",
    "Figures (PDF)": "pdf",
    "Figures (SVG)": "svg",
    "Figures (PNG)": "png",
    "Tables (CSV)": "csv",
    "Workbook (xlsx)": "xlsx",
    "Summary (LaTeX)": "latex",
    "Touchstone": "touchstone",
    "Touchstone, corrected": "corrected",
    "MATLAB (.mat)": "mat",
}
_ONE_FILE = {"html": "html", "xlsx": "xlsx", "mat": "mat", "latex": "tex"}


def _write(entry: OpenRun, kind: str, output: Path) -> Exported:
    """The set on show has no uncertainty, so it is analysed again if that is wanted."""
    runs, results = list(entry.cases.values()), entry.results
    if results and entry.options.get("uncertainty", True):
        results = analyze_set(runs, at_hz=results.at_hz, **entry.options)
    result = results or entry.analysis
    return export(output, run=runs, result=result, formats=[kind], overwrite=kind in _ONE_FILE)


class ExportBar(QWidget):
    """`subject` gives the run as it stands, with its `results` only if all its cases are wanted."""

    def __init__(self, session: Session, subject: Callable[[], OpenRun | None]) -> None:
        super().__init__()
        self._session, self._subject = session, subject
        self.format = Choice(_EXPORTS.items())
        self.format.setAccessibleName("What to export")
        self.button = button("Export…", self._choose, "Ctrl+E", primary=True)
        self.button.setShortcut("Ctrl+E")
        self.setLayout(row(self.format, self.button, grow=self.format))

    def _choose(self) -> None:
        """What is exported is the result as it stood when the button was pressed."""
        if (entry := self._subject()) is None:
            return
        kind, folder, stem = self.format.currentData(), entry.source.absolute().parent, entry.source.stem
        write = partial(self._export, replace(entry), kind)
        if kind in _ONE_FILE:
            choose_new(self, "Export", folder / f"{stem}.{_ONE_FILE[kind]}", write)
            return

        def into(paths: list[Path]) -> None:
            write(unused_path(paths[0] / f"{stem.replace('.', '_')}-{kind}"))

        choose_existing(self, "Export into a new folder within", folder, into, mode=Mode.Directory)

    def _export(self, entry: OpenRun, kind: str, output: Path) -> None:
        shown = entry.analysis.warnings if entry.analysis else ()
        self._session.write(output, partial(_write, entry, kind, output), shown)
