"""Reports, and the export of a run and its results for other programs and for papers."""

import os
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from labmts.analysis.scenes import states_scene
from labmts.formats.export import tables
from labmts.formats.export.arrays import touchstone_names, write_mat, write_touchstone
from labmts.formats.safe_write import check_writable, new_file
from labmts.formats.sweeps.export_notes import ExportNotes, notes_path
from labmts.model.errors import InputError
from labmts.model.result import Analysis, Result
from labmts.model.sweep import Run, Sweep

FIGURE_FORMATS = ("pdf", "svg", "png")
FORMATS = ("csv", "xlsx", "touchstone", "mat", *FIGURE_FORMATS, "html")
RAW_FORMATS = ("csv", "touchstone", "mat")
"""These can hold a sweep that has not been analysed."""
DEFAULT_FORMATS = (*RAW_FORMATS, "pdf")

_ONE_FILE = {f".{name}": name for name in ("csv", "xlsx", "mat", "pdf", "html")}
_MANY_FILES = (".svg", ".png", ".s1p", ".s2p")
_OPTIONAL_FILE = re.compile(
    r"(\w*(patterns|efficiencies|efficiency)|uncertainty|corrections|differences|time_response|power|across)\.\w+"
)
_Writers = dict[str, Callable[[Path], object]]


@dataclass(frozen=True)
class Exported:
    paths: tuple[Path, ...]
    warnings: tuple[str, ...] = ()
    notes_paths: tuple[Path, ...] = ()

    @property
    def sentence(self) -> str:
        if len(self.paths) == 1:
            return f"Wrote {self.paths[0]}" + "".join(
                f", and its notes in {one.name}" for one in self.notes_paths
            )
        count = len(self.paths) + len(self.notes_paths)
        return f"Wrote {count} files in {os.path.commonpath(self.paths) or '.'}"


def named_run(run: Run, source: str | Path) -> Run:
    """Label a loaded run with its file's name, which its analysis then carries into the report.

    Parameters
    ----------
    run
        The run.
    source
        The name to show.

    Returns
    -------
    Run
        A copy, with "Data" in its `provenance`.
    """
    return replace(run, provenance={"Data": str(source), **run.provenance})


def _is_report(path: Path) -> bool:
    from labmts.report.page import SIGNATURE

    try:
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:
        return False
    return head.startswith(b"<!DOCTYPE html>") and SIGNATURE in head


def check_report_path(path: str | Path) -> None:
    """Fail now, before the analysis, if `write_report` would refuse this path.

    Parameters
    ----------
    path
        Where the report is to go.

    Raises
    ------
    InputError
        If the path holds something other than a labmts report, or cannot be written.
    """
    path = Path(path)
    if path.is_file() and not _is_report(path):
        raise InputError(f"{path} is not a labmts report, and was left as it is: choose another name.")
    check_writable(path, overwrite=path.is_file())


def _write_page(result: Result, path: Path) -> None:
    from labmts.report.page import render_report

    path.write_text(render_report(result), encoding="utf-8", errors="replace")


def write_report(analysis: Result, path: str | Path) -> Path:
    """Write the HTML report of an analysis or a prediction.

    Parameters
    ----------
    analysis
        From `analyze` or `predict`.
    path
        The file to write. An earlier report there is replaced.

    Returns
    -------
    Path
        The report's path.

    Raises
    ------
    InputError
        If the path holds something other than a labmts report, or cannot be written.
    """
    path = Path(path)
    check_report_path(path)
    with new_file(path, overwrite=path.is_file()) as scratch:
        _write_page(analysis, scratch)
    return path


def chosen_formats(output: str | Path, formats: Iterable[str] = (), *, raw: bool = False) -> tuple[str, ...]:
    """Say which formats `export` would write.

    Parameters
    ----------
    output, formats
        As for `export`.
    raw
        There is only a recorded sweep, and no result.

    Returns
    -------
    tuple[str, ...]
        The formats' names.

    Raises
    ------
    InputError
        If a format is unknown, does not fit `output`, or needs a result.
    """
    output = Path(output)
    names = tuple(dict.fromkeys(part.strip().lower() for name in formats for part in name.split(",")))
    for name in names:
        if name not in FORMATS:
            raise InputError(f"There is no export format {name!r}: choose from {', '.join(FORMATS)}.")
    if output.suffix.lower() in _MANY_FILES and not output.is_dir():
        raise InputError(f"{output}: that format makes several files, so give a folder and --format.")
    if single := _single_format(output):
        if set(names) - {single}:
            raise InputError(f"{output} names one {single} file: give a folder for other formats.")
        names = (single,)
    elif output.is_file():
        raise InputError(f"{output} is a file: give a folder, or a name that ends in {', '.join(_ONE_FILE)}.")
    if raw and (others := [name for name in names if name not in RAW_FORMATS]):
        raise InputError(
            f"{others[0]} holds results, and a raw sweep has none: choose {', '.join(RAW_FORMATS)}."
        )
    return names or (RAW_FORMATS if raw else DEFAULT_FORMATS)


def _single_format(output: Path) -> str | None:
    return None if output.is_dir() else _ONE_FILE.get(output.suffix.lower())


def _result_tables(result: Result, *, patterns: bool) -> dict[str, tables.DataTable]:
    found: dict[str, tables.DataTable | None] = {
        "summary": tables.summary_table(result),
        "notes": tables.notes_table(result),
        "efficiencies": tables.efficiency_table(result),
        "uncertainty": tables.budget_table(result) if isinstance(result, Analysis) else None,
    }
    for prefix, other in tables.compared_results(result).items():
        if not tables.shares_frequencies(result, other):
            found[f"{prefix}efficiencies"] = tables.efficiency_table(other)
        if patterns:
            found[f"{prefix}patterns"] = tables.pattern_table(other)
    return {name: table for name, table in found.items() if table is not None}


def _folder_writers(name: str, sweep: Sweep | None, notes: ExportNotes, result: Result | None) -> _Writers:
    if name == "csv":
        found = {"sweep": tables.sweep_table(sweep, notes)} if sweep else {}
        found |= _result_tables(result, patterns=True) if result else {}
        return {f"{stem}.csv": partial(tables.write_csv, table) for stem, table in found.items()}
    if name == "touchstone":
        names = touchstone_names(sweep) if sweep else []
        return {
            f"touchstone/{file}": partial(write_touchstone, sweep, notes, i)
            for i, file in enumerate(names)
            if sweep
        }
    if name in FIGURE_FORMATS and result:
        from labmts.report.pictures import figure_files

        return {
            file: partial(Path.write_bytes, data=data) for file, data in figure_files(result, name).items()
        }
    file = "report.html" if name == "html" else f"{'results' if result else 'sweep'}.{name}"
    return {file: partial(_write_single, name, sweep, notes, result)}


def _write_single(
    name: str, sweep: Sweep | None, notes: ExportNotes, result: Result | None, path: Path
) -> None:
    if name == "mat":
        write_mat(sweep, notes, result, path)
    elif result is None:
        assert sweep is not None
        tables.write_csv(tables.sweep_table(sweep, notes), path)
    elif name == "csv":
        tables.write_csv(tables.efficiency_table(result), path)
    elif name == "xlsx":
        tables.write_workbook(_result_tables(result, patterns=False), path)
    elif name == "html":
        _write_page(result, path)
    else:
        from labmts.report.pictures import figure_book

        path.write_bytes(figure_book(result))


def _refuse_strays(folder: Path, planned: Iterable[Path]) -> None:
    """Another sweep's angles beside these would be read back as one sweep."""
    if strays := sorted(set(folder.glob("*.s[12]p")) - set(planned)):
        raise InputError(f"{folder} holds {strays[0].name} from another sweep: choose another folder.")


def _left_from_earlier(folder: Path, written: Collection[Path]) -> list[str]:
    """Files that only some results give, of a kind that was just written."""
    suffixes = {path.suffix for path in written}
    others = (path for path in sorted(folder.iterdir()) if path not in written and path.suffix in suffixes)
    return [path.name for path in others if _OPTIONAL_FILE.fullmatch(path.name)]


def _notes_of(run: Run) -> ExportNotes:
    unfinished = f"The run is unfinished: {len(run.missing_deg)} planned angles are missing."
    warnings = (*run.sweep.warnings, *[unfinished] * bool(run.missing_deg))
    return ExportNotes(run.scene if states_scene(run) else None, run.setup.geometry, warnings)


def export(
    output: str | Path,
    *,
    run: str | Path | Run | Sweep | None = None,
    result: Result | None = None,
    formats: Iterable[str] = (),
    overwrite: bool = False,
) -> Exported:
    """Write a run's recorded sweep, a result, or both, for other programs.

    Parameters
    ----------
    output
        A folder, or one file whose suffix names the format.
    run
        A run, a `Sweep`, or a file or folder that holds one.
    result
        From `analyze` or `predict`.
    formats
        Any of "csv", "xlsx", "touchstone", "mat", "pdf", "svg", "png" and "html". By default csv, touchstone,
        mat and, for a result, pdf.
    overwrite
        Replace files that exist. A run is never replaced.

    Returns
    -------
    Exported
        The `paths` of the data, the `notes_paths` beside them, and `warnings`.

    Raises
    ------
    InputError
        If there is nothing to write, a format does not fit, or one of the files exists. None is written then.
    """
    output, formats = Path(output), tuple(formats)
    if isinstance(run, str | Path):
        from labmts.workflows.importing import as_run

        run = as_run(run)
    sweep = run.sweep if isinstance(run, Run) else run
    if sweep is None and result is None:
        raise InputError("There is nothing to export: give a run, a result or both.")
    names = chosen_formats(output, formats, raw=result is None)
    notes = ExportNotes() if run is None else _notes_of(run if isinstance(run, Run) else Run(run))
    warnings = list(result.warnings if result else notes.warnings)

    if "touchstone" in names and not (sweep and sweep.has_phase):
        reason = "Touchstone needs a recorded sweep with phase, and there is none here"
        if formats:
            raise InputError(f"{reason}: export csv or mat instead.")
        warnings += [f"{reason}, so it was left out."] if sweep else []
        names = tuple(name for name in names if name != "touchstone")

    writers: dict[Path, Callable[[Path], object]] = {}
    if single := _single_format(output):
        writers[output] = partial(_write_single, single, sweep, notes, result)
    else:
        for name in names:
            writers |= {
                output / file: write for file, write in _folder_writers(name, sweep, notes, result).items()
            }
    if not writers:
        raise InputError("This result holds nothing to draw: export csv or mat instead.")
    paths = tuple(writers)
    if single == "csv" and result:
        if result.warnings or notes_path(output).exists():  # an earlier result's must not stand for this one
            writers[notes_path(output)] = ExportNotes(warnings=result.warnings).write
    elif "csv" in names and notes:
        writers[notes_path(output if single else output / "sweep.csv")] = notes.write
    if "touchstone" in names:
        _refuse_strays(output / "touchstone", writers)
    for path in writers:
        if path.suffix.lower() == ".html":
            check_report_path(path)
        elif path.is_file() and not overwrite:
            raise InputError(
                f"{path} already exists, so nothing was written: choose another name, or add --force."
            )
        elif path.exists():
            check_writable(path, overwrite=overwrite)
    for path, write in writers.items():
        with new_file(path, overwrite=overwrite or path.suffix.lower() == ".html") as scratch:
            write(scratch)
    if not single and (stale := _left_from_earlier(output, writers)):
        warnings.append(
            f"{output} still holds {', '.join(stale)} from an earlier export, with other results."
        )
    return Exported(paths, tuple(warnings), tuple(path for path in writers if path not in paths))
