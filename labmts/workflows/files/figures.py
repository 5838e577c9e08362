"""Figures for the window: a preview, and a plot as a file. Matplotlib loads only when something is drawn."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labmts.formats.safe_write import new_file
from labmts.model.errors import InputError
from labmts.model.settings.figures import FigureOptions
from labmts.report.snapshot import Snapshot, snapshot_csv
from labmts.workflows.exporting import Exported

_PREVIEW_DPI = 200


def names_of(subject: Any) -> list[str]:
    from labmts.report.pictures import figure_names

    return figure_names(subject)


def preview(subject: Any, name: str, keywords: Mapping[str, Any]) -> tuple[bytes, str]:
    """A PNG for the screen, and a warning for each option that did nothing."""
    from labmts.report.pictures import Figures

    FigureOptions.of(**keywords)  # the resolution is checked too, though the screen has its own
    figures = Figures(subject, [name], FigureOptions.of(**{**keywords, "dpi": _PREVIEW_DPI}))
    [content] = figures.files("png").values()
    return content, " ".join(figures.idle_warnings)


def save_snapshot(snapshot: Snapshot, path: Path) -> Exported:
    """As data or as a figure, by the suffix. The caller has asked before naming a file that exists."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in ("pdf", "svg", "png", "csv"):
        raise InputError(f"{path.name} must end in .pdf, .svg or .png for a figure, or .csv for the data.")
    with new_file(path, overwrite=True) as scratch:
        if suffix == "csv":
            scratch.write_bytes(snapshot_csv(snapshot).encode("utf-8-sig"))
            return Exported((path,))
        from labmts.report.drawings.snapshot import snapshot_figure
        from labmts.report.style import file_properties, paper_style

        with paper_style():
            snapshot_figure(snapshot).savefig(scratch, metadata=file_properties(suffix, snapshot.warnings))
    return Exported((path,), snapshot.warnings)
