"""What an exported sweep says of itself: its scene, its geometry and its warnings.

A Touchstone file has them in comments. A CSV file holds numbers only, so they go beside it.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import read_text
from labmts.model.errors import InputError
from labmts.model.sets.conditions import AS_FOUND, NO_CONDITIONS, AngleMap, Conditions
from labmts.model.settings.stored import stored_table
from labmts.model.setup import Geometry, Placement, Scene

VERSION = 2
SUFFIX = ".notes.json"
_MAX_BYTES = 20_000_000
_COMMENT = re.compile(r"\s*labmts\.(\w+) = (.*)")


@dataclass(frozen=True)
class ExportNotes:
    """`diagonal` and `conditions` are for a file of one trace. `angle_map` is that of the exported run.

    `corrections` are those that the sweep has been through. A sweep as it was recorded has none.
    """

    scene: Scene | None = None
    geometry: Geometry | None = None
    warnings: tuple[str, ...] = ()
    diagonal: bool | None = None
    conditions: Mapping[str, str] = NO_CONDITIONS
    angle_map: AngleMap = AS_FOUND
    corrections: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self != ExportNotes()

    @property
    def on_import(self) -> tuple[str, ...]:
        """The warnings that whoever reads the file back must see."""
        not_raw = (
            "This is not a raw sweep: labmts corrected it before it was exported, and an analysis would "
            f"correct it again. Turn those corrections off, or use the run. {' '.join(self.corrections)}"
        )
        return (*[not_raw] * bool(self.corrections), *self.warnings)

    @property
    def document(self) -> dict[str, Any]:
        keys = vars(self) | {
            "geometry": self.geometry and self.geometry.model_dump(),
            "conditions": dict(self.conditions) or None,
            "angle_map": None if self.angle_map == AS_FOUND else list(self.angle_map),
            "corrections": list(self.corrections) or None,
        }
        return {"version": VERSION} | {key: value for key, value in keys.items() if value is not None}

    def comments(self) -> Iterator[str]:
        """One line for each key, and for each warning, in ASCII."""
        for key, value in self.document.items():
            for item in value if key == "warnings" else [value]:
                yield f" labmts.{'warning' if key == 'warnings' else key} = {json.dumps(item)}"

    def write(self, path: Path) -> None:
        text = json.dumps(self.document, indent=1, ensure_ascii=False)
        path.write_text(text + "\n", encoding="utf-8", errors="replace")


def notes_path(table: Path) -> Path:
    return table.with_name(table.name + SUFFIX)


def notes_in_document(document: Mapping[str, Any], source: object) -> ExportNotes:
    if document["version"] > VERSION:
        raise InputError(f"{source} was written by a newer labmts: upgrade labmts to read it.")
    scene, geometry, diagonal = (document.get(key) for key in ("scene", "geometry", "diagonal"))
    if scene not in (None, *get_args(Scene)) or diagonal not in (None, True, False):
        raise ValueError(scene)
    warnings = tuple(map(str, document.get("warnings", ())))
    return ExportNotes(
        scene,
        None if geometry is None else stored_table(Geometry, geometry),
        warnings,
        diagonal,
        Conditions(dict(document.get("conditions") or {})),
        AngleMap(*map(float, document.get("angle_map", AS_FOUND))),
        tuple(map(str, document.get("corrections", ()))),
    )


def _lost(what: str) -> ExportNotes:
    return ExportNotes(warnings=(f"{what}, so the warnings and the ranges that labmts exported are lost.",))


def notes_in_comments(comments: Iterable[str], source: str) -> ExportNotes:
    pairs = [found.groups() for found in map(_COMMENT.fullmatch, comments) if found]
    if not pairs:
        return ExportNotes()
    try:
        values = [(key, json.loads(text)) for key, text in pairs]
        return notes_in_document(
            dict(values) | {"warnings": [v for key, v in values if key == "warning"]}, source
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        return _lost("The comments of the Touchstone files have been altered")


def _ranges_agree(sheet: Sheet, geometry: Geometry | None) -> bool:
    for key in ("tx_range_m", "rx_range_m"):
        if (index := sheet.find(key.removesuffix("_m"))) is not None:
            noted = [getattr(geometry.of(one), key) for one in get_args(Placement)] if geometry else []
            stated = np.unique(sheet.numbers(index, finite=False))
            if not np.isclose(stated[:, None], noted).any(axis=1).all():
                return False
    return True


def notes_beside(table: Path, sheet: Sheet) -> ExportNotes:
    """For a table whose column `warning_count` says that it was exported with notes."""
    path, count = notes_path(table), sheet.numbers(sheet.column("warning_count"), finite=False)[0]
    try:
        document = json.loads(read_text(path, _MAX_BYTES))
    except (ValueError, RecursionError):
        return _lost(
            f"{path} is missing or unreadable, and it held {count:g} warning{'s' * bool(count != 1)}"
        )
    try:
        notes = notes_in_document(document, path)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        return _lost(f"{path} has been altered")
    if len(notes.warnings) == count and _ranges_agree(sheet, notes.geometry):
        return notes
    doubt = (
        f"{table.name} and {path.name} disagree on the ranges or the number of warnings, and the notes are "
        "used. If they are another export's, export the run again. To change a range, give --setup."
    )
    return replace(notes, warnings=(*notes.warnings, doubt))
