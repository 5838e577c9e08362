"""Reports, and the export of a run and its results for other programs and for papers."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.sets.results import AnalysisSet
from labmts.formats.safe_write import check_writable, new_file
from labmts.formats.sweeps.export_notes import ExportNotes, notes_path
from labmts.model.errors import InputError
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.result import Result
from labmts.model.sets.conditions import Conditions, some_cases
from labmts.model.settings.figures import FigureOptions, as_list
from labmts.model.sweep import Run, Sweep
from labmts.workflows.files.exports import FIGURE_FORMATS, ExportFiles, by_case, page_bytes

FORMATS = ("csv", "xlsx", "touchstone", "corrected", "mat", "latex", *FIGURE_FORMATS, "html")
RAW_FORMATS = ("csv", "touchstone", "mat")
"""These can hold a sweep that has not been analysed."""
DEFAULT_FORMATS = (*RAW_FORMATS, "pdf")

_ONE_FILE = {f".{name}": name for name in ("csv", "xlsx", "mat", *FIGURE_FORMATS, "html")} | {".tex": "latex"}
_MANY_FILES = (".s1p", ".s2p")
_OPTIONAL_FILE = re.compile(
    r"(\w*(patterns|efficiencies|efficiency)|uncertainty|corrections|differences|time_response|power|across"
    r"|rcs|currents|peaks|over_plate|reflection(_\d+)?"
    r"|beams\w*|pointing|(set_patterns|state_patterns|state_map|time_response)(_\d+)?)\.\w+"
)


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


def write_report(analysis: Result | AnalysisSet | Diagnosis | RunComparison, path: str | Path) -> Path:
    """Write the HTML report of an analysis, a set, a comparison, a diagnosis or a prediction.

    Parameters
    ----------
    analysis
        From `analyze`, `analyze_set`, `compare`, `diagnose` or `predict`.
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
        scratch.write_bytes(page_bytes(analysis))
    return path


def chosen_formats(
    output: str | Path, formats: Iterable[str] = (), *, raw: bool = False, figures: Sequence[str] = ()
) -> tuple[str, ...]:
    """Say which formats `export` would write.

    Parameters
    ----------
    output, formats
        As for `export`.
    raw
        There is only a recorded sweep, and no result.
    figures
        As for `export`.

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
        if single in ("svg", "png") and len(figures) != 1:
            raise InputError(
                f"{output} can hold one figure: name it with --figure, or give a folder and --format."
            )
        if set(names) - {single}:
            raise InputError(f"{output} names one {single} file: give a folder for other formats.")
        names = (single,)
    elif output.is_file():
        raise InputError(f"{output} is a file: give a folder, or a name that ends in {', '.join(_ONE_FILE)}.")
    names = names or ("pdf",) * bool(figures)
    if raw and (others := [name for name in names if name not in RAW_FORMATS]):
        raise InputError(
            f"{others[0]} holds results, and a raw sweep has none: choose {', '.join(RAW_FORMATS)}."
        )
    return names or (RAW_FORMATS if raw else DEFAULT_FORMATS)


def _single_format(output: Path) -> str | None:
    return None if output.is_dir() else _ONE_FILE.get(output.suffix.lower())


def _refuse_strays(folder: Path, planned: Iterable[Path]) -> None:
    """Another sweep's angles beside these would be read back as one sweep."""
    if strays := sorted(set(folder.rglob("*.s[12]p")) - set(planned)):
        raise InputError(f"{folder} holds {strays[0].name} from another sweep: choose another folder.")


def _left_from_earlier(folder: Path, written: Collection[Path]) -> list[str]:
    """Files that only some results give, of a kind that was just written."""
    suffixes = {path.suffix for path in written}
    others = (path for path in sorted(folder.iterdir()) if path not in written and path.suffix in suffixes)
    return [path.name for path in others if _OPTIONAL_FILE.fullmatch(path.name)]


def _cases_to_export(
    run: str | Path | Run | Sweep | Sequence[Run] | None,
    result: Result | AnalysisSet | None,
    select: Mapping[str, object] | None,
) -> tuple[Run, ...]:
    """Of several cases, those that are selected and that the result is of."""
    from labmts.workflows.analysis.inputs import cases_of

    if run is None:
        return ()
    runs = {Conditions(one.sweep.conditions): one for one in cases_of(run)}
    wanted, analysed = some_cases(list(runs), select or {}), [case for case in by_case(result) if case]
    if analysed and len(runs) > 1:
        wanted = [case for case in analysed if case in wanted]
        if len(wanted) < len(analysed):
            raise InputError("The result has a case that the run, or the selection, lacks.")
    elif result and len(wanted) > 1:
        raise InputError("The run has several cases and the result is of one: give `select`.")
    return tuple(runs[case] for case in wanted)


def _formats_of_comparison(
    output: Path, formats: Sequence[str], figures: Sequence[str], run: object
) -> tuple[str, ...]:
    names = chosen_formats(output, formats, figures=figures)
    if not (formats or figures or _single_format(output)):
        names = ("csv", "latex", "pdf")
    if run is not None or {"touchstone", "corrected", "mat"} & set(names):
        raise InputError(
            "A comparison has tables and figures, and no sweep or .mat file: export those from a run."
        )
    return names


def export(
    output: str | Path,
    *,
    run: str | Path | Run | Sweep | Sequence[Run] | None = None,
    result: Result | AnalysisSet | Diagnosis | RunComparison | None = None,
    formats: Iterable[str] = (),
    overwrite: bool = False,
    select: Mapping[str, object] | None = None,
    figures: str | Iterable[str] = (),
    **options: Any,
) -> Exported:
    """Write a run's recorded sweep, a result, or both, for other programs.

    The cases of a set share each table, which has a column for each condition.

    Parameters
    ----------
    output
        A folder, or one file whose suffix names the format.
    run
        A run, a `Sweep`, or a file or folder that holds one.
    result
        From `analyze`, `analyze_set`, `compare`, `diagnose` or `predict`.
    formats
        Any of "csv", "xlsx", "touchstone", "corrected" (the corrected sweep, as Touchstone), "mat", "latex",
        "pdf", "svg", "png" and "html". By default csv, touchstone, mat and, for a result, pdf; for a
        comparison, csv, latex and pdf.
    overwrite
        Replace files that exist. A run is never replaced.
    select
        Conditions that the run's cases must have. With a result, only its own cases are written.
    figures
        The names of the figures to draw, such as "rcs". By default all. With a name and no format, only
        PDF figures are written.
    **options
        What the figures show, and how: as for `plot`.

    Returns
    -------
    Exported
        The `paths` of the data, the `notes_paths` beside them, and `warnings`.

    Raises
    ------
    InputError
        If there is nothing to write, a format does not fit, a figure cannot be drawn as asked, or one of
        the files exists. None is written then.
    """
    output, formats = Path(output), tuple(formats)
    subject, wanted, chosen = result, list(as_list(figures)), FigureOptions.of(**options)
    if isinstance(result, RunComparison):
        formats, result = _formats_of_comparison(output, formats, wanted, run), None
    result = result.analysis if isinstance(result, Diagnosis) else result
    runs = _cases_to_export(run, result, select)
    if not runs and subject is None:
        raise InputError("There is nothing to export: give a run, a result or both.")
    names = chosen_formats(output, formats, raw=subject is None, figures=wanted)
    drawn = None
    if subject and {*FIGURE_FORMATS, "html"} & set(names):
        from labmts.report.pictures import Figures

        drawn = Figures(subject, wanted, chosen)
    files = ExportFiles(runs, result, subject, drawn)
    notes = files.notes
    warnings = list(subject.warnings if subject else notes.warnings)

    if "touchstone" in names and not (runs and all(one.sweep.has_phase for one in runs)):
        reason = "Touchstone needs a recorded sweep with phase, and there is none here"
        if formats:
            raise InputError(f"{reason}: export csv or mat instead.")
        warnings += [f"{reason}, so it was left out."] if runs else []
        names = tuple(name for name in names if name != "touchstone")

    writers: dict[Path, Callable[[Path], object]] = {}
    if single := _single_format(output):
        writers[output] = files.single(single)
    else:
        for name in names:
            writers |= {output / file: write for file, write in files.in_folder(name).items()}
    if not writers:
        raise InputError("This result holds nothing to draw: export csv or mat instead.")
    paths = tuple(writers)
    if drawn:
        warnings += drawn.idle_warnings + drawn.unseen_warnings * bool(set(FIGURE_FORMATS) & set(names))
    elif wanted or chosen.given:
        warnings.append("The figures' options do nothing here, since no figure is written.")
    if single == "csv" and subject:
        if subject.warnings or notes_path(output).exists():  # an earlier result's must not stand for this one
            writers[notes_path(output)] = ExportNotes(warnings=subject.warnings).write
    elif "csv" in names and notes:
        writers[notes_path(output if single else output / "sweep.csv")] = notes.write
    for name in {"touchstone", "corrected"} & set(names):
        _refuse_strays(output / name, writers)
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
    if not (single or wanted) and (stale := _left_from_earlier(output, writers)):
        warnings.append(
            f"{output} still holds {', '.join(stale)} from an earlier export, with other results."
        )
    return Exported(paths, tuple(warnings), tuple(path for path in writers if path not in paths))
