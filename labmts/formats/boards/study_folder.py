"""A study's folder: study.json says what it is, and each finished case has a design and a record."""

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from labmts.formats.config import save_design
from labmts.formats.safe_write import new_file
from labmts.model.board.design import Design
from labmts.model.board.study import Case, CaseFigures
from labmts.model.errors import InputError

VERSION = 2
# What a study of version 1 took for granted. Its figures are those of infinite width.
_IN_VERSION_1 = {"search.width": "infinite", "search.load_ends": False, "strips.end_factor": 1.0}
# What a study with no [fabrication] took for granted, of a cell with a geometry.
_BEFORE_FABRICATION = {
    f"fabrication.{key}": 0.0 for key in ("etch_tolerance_um", "permittivity_tolerance", "copper_um")
}
COLUMNS = tuple(name for name in CaseFigures.model_fields if name not in ("version", "warnings"))


def _write_json(path: Path, document: Mapping[str, Any]) -> None:
    with new_file(path) as scratch:
        scratch.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def _flat(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in document.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _stored(index: Path) -> dict[str, Any]:
    """A study's settings, by dotted key, as the newest version has them."""
    try:
        stored = _flat(json.loads(index.read_text(encoding="utf-8")))
    except (ValueError, AttributeError):
        raise InputError(f"{index} is damaged: restore it, or choose another folder.") from None
    if stored.get("version") == 1:
        stored |= {"version": VERSION, **_IN_VERSION_1}
    if stored.get("version") != VERSION:
        raise InputError(f"{index} is not a version {VERSION} study: upgrade labmts to read it.")
    return stored


def stored_settings(path: Path) -> dict[str, Any]:
    """Those of the study in a folder, by dotted key; empty if it holds none."""
    index = path / "study.json"
    return _stored(index) if index.is_file() else {}


class StudyFolder:
    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        """Start a study, or take up the one in `path` if it was made with the same `settings`."""
        self.path, index = path, path / "study.json"
        wanted = json.loads(json.dumps({"version": VERSION, **settings}))
        if index.is_file():
            self._check_same(index, _flat(wanted))
        elif path.is_file() or (
            path.is_dir() and any(not each.name.startswith(".") for each in path.iterdir())
        ):
            raise InputError(f"{path} exists and is not a study: choose a new or empty folder.")
        else:
            _write_json(index, wanted)

    def _check_same(self, index: Path, wanted: Mapping[str, Any]) -> None:
        stored = _stored(index)
        if "fabrication.copper_um" not in stored and stored.get("cell.model") in ("printed", "table"):
            stored |= _BEFORE_FABRICATION
        for key, value in stored.items():
            if wanted.get(key) != value:
                raise InputError(
                    f"{self.path} holds a study with {key} = {value!s:.60}, and this one has "
                    f"{wanted.get(key)!s:.60}: give the same settings to resume it, or choose another folder."
                )

    def finished(self, case: Case) -> CaseFigures | None:
        record = self.path / f"{case.name}.json"
        if not record.is_file():
            return None
        try:
            return CaseFigures.model_validate_json(record.read_bytes())
        except ValidationError:
            raise InputError(f"{record} is damaged: delete it, and that case is designed again.") from None

    def save(self, design: Design, figures: CaseFigures) -> None:
        """The record goes last, so a case that has one is whole."""
        save_design(design, self.path / f"{figures.case.name}.toml", overwrite=True)
        _write_json(self.path / f"{figures.case.name}.json", figures.model_dump())

    def save_table(self, cases: Sequence[CaseFigures]) -> None:
        with (
            new_file(self.path / "map.csv", overwrite=True) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            csv.writer(file).writerows(
                [COLUMNS, *([getattr(case, key) for key in COLUMNS] for case in cases)]
            )
