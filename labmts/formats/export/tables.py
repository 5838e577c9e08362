"""Sweeps and results as CSV files and workbooks. Numbers keep every digit, and text stays text."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from labmts.formats.sweeps.export_notes import VERSION, ExportNotes
from labmts.model.arrays import Floats
from labmts.model.radiation import horn_angles_deg
from labmts.model.result import Analysis, Result, plate_ratio, summed_up, width_effects
from labmts.model.sweep import Sweep

Value = str | float

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_EXACT_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,8})(\.\d{1,6})?", re.ASCII)
_COMPARED = ("uncorrected", "predicted", "predicted_in_chamber", "simulated")


class Label(str):
    """A condition's value. If it is a number, it is written as one, with its sign."""


@dataclass(frozen=True)
class DataTable:
    """`rows` may be read once only."""

    header: Sequence[Value]
    rows: Iterable[Sequence[Value]]
    has_text: bool = False


def _from_columns(columns: Mapping[str, Floats]) -> DataTable:
    def rows() -> Iterator[Sequence[Value]]:
        yield from zip(*(values.tolist() for values in columns.values()), strict=True)

    return DataTable(list(columns), rows())


def _long_table(frequency_hz: Floats, angle_deg: Floats | None, grids: Mapping[str, Floats]) -> DataTable:
    """One row for each angle and frequency, made an angle at a time to keep memory flat."""

    def rows() -> Iterator[Sequence[Value]]:
        frequencies = frequency_hz.tolist()
        for index in range(1 if angle_deg is None else len(angle_deg)):
            lead = [] if angle_deg is None else [[float(angle_deg[index])] * len(frequencies)]
            yield from zip(
                *lead, frequencies, *(grid[:, index].tolist() for grid in grids.values()), strict=True
            )

    return DataTable([*([] if angle_deg is None else ["angle_deg"]), "frequency_hz", *grids], rows())


def sweep_table(sweep: Sweep, notes: ExportNotes) -> DataTable:
    """The recorded data, in the long form that `labmts import` reads. Any `notes` belong beside it."""
    if sweep.has_phase:
        grids = {"real": sweep.s21.real, "imag": sweep.s21.imag}
    else:
        grids = {"magnitude_db": 20 * np.log10(np.maximum(np.abs(sweep.s21), np.finfo(float).tiny))}
    if sweep.diagonal is not None and sweep.diagonal.any():
        grids["diagonal"] = np.broadcast_to(sweep.diagonal.astype(int), sweep.s21.shape)
    more: dict[str, Any] = {}
    if notes.geometry and sweep.diagonal is not None:
        tables = [notes.geometry.of("diagonal" if flag else "main") for flag in sweep.diagonal]
        more = {key: [getattr(table, key) for table in tables] for key in ("tx_range_m", "rx_range_m")}
    if notes:
        more |= {"warning_count": len(notes.warnings), "format_version": VERSION}
    grids |= {name: np.broadcast_to(values, sweep.s21.shape) for name, values in more.items()}
    return _long_table(sweep.frequency_hz, sweep.angle_deg, grids)


def compared_results(result: Result) -> dict[str, Result]:
    """The result and those beside it, by the prefix of their columns and files."""
    others = {f"{name}_": getattr(result, name, None) for name in _COMPARED}
    if effects := width_effects(result):
        others["infinite_width_"] = effects.infinite
    return {"": result} | {prefix: other for prefix, other in others.items() if other is not None}


def shares_frequencies(result: Result, other: Result) -> bool:
    return np.array_equal(result.frequency_hz, other.frequency_hz)


def efficiency_table(result: Result) -> DataTable:
    """Everything that runs over the result's frequencies. A curve on other frequencies is left out."""
    columns: dict[str, Any] = {"frequency_hz": result.frequency_hz, "in_band": result.in_band * 1}
    for prefix, other in compared_results(result).items():
        if shares_frequencies(result, other):
            columns |= {prefix + name: values for name, values in summed_up(other).items()}
    effects = width_effects(result)
    if effects and shares_frequencies(result, effects.infinite):
        columns |= {f"predicted_share_{name}": values for name, values in vars(effects.power).items()}
    columns["periodic_beam_deg"] = result.periodic_beam_deg
    if ratio := plate_ratio(result):
        columns |= {f"plate_{name}": values for name, values in ratio.curves.items()}
    if isinstance(result, Analysis):
        for name, budget in result.uncertainty.items():
            columns |= {f"{name}_low95": budget.low, f"{name}_high95": budget.high}
    return _from_columns({name: values for name, values in columns.items() if values is not None})


def pattern_table(result: Result) -> DataTable | None:
    grids = {name: getattr(result, name, None) for name in ("directivity_db", "rcs_dbsm", "s21_db")}
    if isinstance(result, Analysis) and result.recipe and result.recipe.conditions:
        grids["level_db"] = result.level_db  # what compares one case with another
    if result.separation_deg is not None:
        shape = len(result.frequency_hz), len(result.angle_deg)
        tx_deg, rx_deg = horn_angles_deg(np.broadcast_to(result.angle_deg, shape), 0.0, result.separation_deg)
        grids |= {"level_db": getattr(result, "level_db", None), "tx_deg": tx_deg, "rx_deg": rx_deg}
    if ratio := plate_ratio(result):
        grids["plate_level_db"] = ratio.level_db
    kept = {name: grid for name, grid in grids.items() if grid is not None}
    return _long_table(result.frequency_hz, result.angle_deg, kept) if kept else None


def budget_table(analysis: Analysis) -> DataTable | None:
    columns = {
        f"{name}_{source.replace(' ', '_')}": values
        for name, budget in analysis.uncertainty.items()
        for source, values in budget.contributions.items()
    }
    return _from_columns({"frequency_hz": analysis.frequency_hz, **columns}) if columns else None


def summary_table(result: Result) -> DataTable:
    own = "measured" if isinstance(result, Analysis) else "predicted"
    found = [
        (name, prefix.rstrip("_") or own, other.over_band(values))
        for prefix, other in compared_results(result).items()
        for name, values in summed_up(other).items()
    ]
    if ratio := plate_ratio(result):
        found += [(f"plate_{name}", own, result.over_band(ratio.curves[name])) for name in ratio.AVERAGED]
    rows = [
        (name, source, one.minimum, one.mean, one.maximum, one.spread) for name, source, one in found if one
    ]
    return DataTable(("quantity", "source", "minimum", "mean", "maximum", "spread"), rows, has_text=True)


def notes_table(result: Result) -> DataTable:
    """What must travel with the numbers: the warnings, the corrections and the provenance."""
    rows = [("Name", result.name), *(("Warning", warning) for warning in result.warnings)]
    if isinstance(result, Analysis):
        if result.plate_ratio:
            rows.append(("Reflection coefficient", result.plate_ratio.convention))
        rows += [*(("Correction", text) for text in result.corrections), *result.provenance.items()]
    return DataTable(("label", "text"), rows, has_text=True)


def _is_label(value: Value, pattern: re.Pattern[str]) -> bool:
    return isinstance(value, Label) and bool(pattern.fullmatch(value))


def _csv_value(value: Value) -> Value:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA_START.match(value) and not _is_label(value, _NUMBER) else value
    return value if math.isfinite(value) else ""


def write_csv(table: DataTable, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A table with text starts with a byte-order mark, without which Excel garbles a degree sign.
    """
    with path.open(
        "w", encoding="utf-8-sig" if table.has_text else "utf-8", errors="replace", newline=""
    ) as file:
        csv.writer(file).writerows(map(_csv_value, row) for row in chain([table.header], table.rows))


def write_workbook(tables: Mapping[str, DataTable], path: Path) -> None:
    """A sheet for each table. Text goes in as typed text, which a spreadsheet never evaluates."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for index, heading in enumerate(table.header, start=1):
            width = max(24 if table.has_text else 14, len(str(heading)) + 2)
            sheet.column_dimensions[get_column_letter(index)].width = width
        for row in chain([table.header], table.rows):
            cells: list[object] = []
            for value in row:
                if _is_label(value, _EXACT_NUMBER):  # a state such as 0101 stays text
                    cells.append(float(value))
                elif isinstance(value, str):
                    cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
                    cell.data_type, cell.number_format = "s", "@"
                    cells.append(cell)
                else:
                    cells.append(value if math.isfinite(value) else None)
            sheet.append(cells)
    workbook.save(path)
