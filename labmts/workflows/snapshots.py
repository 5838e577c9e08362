"""Save one plot of the window."""

import io
from pathlib import Path

from labmts.formats.safe_write import new_file
from labmts.model.errors import InputError
from labmts.report.snapshot import Snapshot, snapshot_csv


def save_snapshot(snapshot: Snapshot, path: Path) -> None:
    """As data or as a figure, by the suffix. The caller has asked before naming a file that exists."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix == "csv":
        content = snapshot_csv(snapshot).encode("utf-8-sig")
    elif suffix in ("pdf", "svg", "png"):
        from labmts.report.snapshot_figure import snapshot_figure
        from labmts.report.style import paper_style

        with paper_style():
            snapshot_figure(snapshot).savefig(buffer := io.BytesIO(), format=suffix)
        content = buffer.getvalue()
    else:
        raise InputError(f"{path.name} must end in .pdf, .svg or .png for a figure, or .csv for the data.")
    with new_file(path, overwrite=True) as scratch:
        scratch.write_bytes(content)
