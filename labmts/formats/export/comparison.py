"""A comparison of runs as the object that --json prints, and as tables."""

import math
from typing import Any

from labmts.analysis.between_runs.results import RunComparison
from labmts.formats.export.document import DOCUMENT_VERSION
from labmts.formats.export.tables import DataTable, Value

_UNKNOWN = (math.nan, math.nan)


def comparison_document(comparison: RunComparison) -> dict[str, Any]:
    runs = [
        {
            "name": name,
            "means": dict(comparison.means[name]),
            "shared": dict(comparison.shared.get(name, {})),
            "corrections": list(run.corrections),
            "warnings": list(run.warnings),
            "provenance": dict(run.provenance),
        }
        for name, run in comparison.runs.items()
    ]
    differences = [
        vars(one) | {"exceeds": one.exceeds, "share_exceeding": one.share_exceeding}
        for one in comparison.differences
    ]
    return {
        "version": DOCUMENT_VERSION,
        "reference": comparison.reference,
        "band_hz": comparison.band_hz,
        "runs": runs,
        "differences": differences,
        "warnings": list(comparison.warnings),
    }


def means_table(comparison: RunComparison) -> DataTable:
    """`exceeds` is 1 or 0, and is empty where that is not known."""
    found = {(one.run, one.quantity): one for one in comparison.differences}
    rows: list[list[Value]] = []
    for name, means in comparison.means.items():
        for quantity, mean in means.items():
            one = found.get((name, quantity))
            verdict = (one.exceeds, one.share_exceeding) if one and one.interval else _UNKNOWN
            judged = (one.mean if one else math.nan, *((one and one.interval) or _UNKNOWN), *verdict)
            rows.append(
                [name, quantity, mean, *(math.nan if value is None else float(value) for value in judged)]
            )
    header = ("run", "quantity", "mean", "difference", "low95", "high95", "exceeds", "share_exceeding")
    return DataTable(header, rows, has_text=True)


def differences_table(comparison: RunComparison) -> DataTable:
    rows: list[list[Value]] = []
    for one in comparison.differences:
        ends = (one.values + math.nan if end is None else end for end in (one.low, one.high))
        columns = (one.frequency_hz, one.in_band.astype(int), one.values, *ends)
        rows += [
            [one.run, one.quantity, *row]
            for row in zip(*(column.tolist() for column in columns), strict=True)
        ]
    header = ("run", "quantity", "frequency_hz", "in_band", "difference", "low95", "high95")
    return DataTable(header, rows, has_text=True)


def comparison_data(comparison: RunComparison) -> dict[str, DataTable]:
    notes = [("Warning", text) for text in comparison.warnings]
    return {
        "comparison": means_table(comparison),
        "differences": differences_table(comparison),
        "notes": DataTable(("label", "text"), [*notes, *comparison.provenance.items()], has_text=True),
    }
