"""A set as tidy tables: one row for each observation, and one column for each condition."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from math import nan

from labmts.analysis.sets.beams import Beam
from labmts.analysis.sets.results import AnalysisSet, Case
from labmts.formats.export.tables import DataTable, Label, Value
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions, values_of

BEAM_FIGURES = tuple(item.name for item in fields(Beam) if item.name != "warnings")


def tidy(tables: Mapping[Conditions, DataTable], blanks: Mapping[str, float] | None = None) -> DataTable:
    """One under another, after their conditions. A column that a case lacks is empty, or as in `blanks`."""
    if list(tables) == [NO_CONDITIONS]:
        return tables[NO_CONDITIONS]
    names = list(values_of(tables))
    columns = list(dict.fromkeys(column for table in tables.values() for column in table.header))

    def rows() -> Iterator[Sequence[Value]]:
        for case, table in tables.items():
            labels = [Label(case.get(name, "")) for name in names]
            places = [table.header.index(c) if c in table.header else -1 for c in columns]
            fills = [
                (place, (blanks or {}).get(str(c), nan)) for place, c in zip(places, columns, strict=True)
            ]
            for row in table.rows:
                yield [*labels, *(fill if place < 0 else row[place] for place, fill in fills)]

    header = [f"condition_{name}" if name in columns else name for name in names]
    has_text = any(table.has_text for table in tables.values())
    return DataTable([*header, *columns], rows(), has_text)


def beam_table(results: AnalysisSet, frequencies_hz: Sequence[float]) -> DataTable:
    def rows(case: Case) -> Iterator[Sequence[Value]]:
        for frequency_hz in frequencies_hz:
            beam = case.beam_at(frequency_hz)
            values = (getattr(beam, name) for name in BEAM_FIGURES)
            yield [
                frequency_hz,
                *(nan if value is None else value for value in values),
                " ".join(beam.warnings),
            ]

    header = ["frequency_hz", *BEAM_FIGURES, "warnings"]
    return tidy({case.conditions: DataTable(header, rows(case), has_text=True) for case in results.cases})
