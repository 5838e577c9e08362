"""Gains, designs, setups and other runs inside a run: as JSON, each stored once under its SHA-256.

The names below, and those of their fields, are part of the format. A field may be added, with a default.
"""

import base64
import json
import sqlite3
from collections.abc import Mapping
from dataclasses import fields
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from labmts.model.board.design import Design
from labmts.model.horn import Gain
from labmts.model.result import Result
from labmts.model.settings.stored import stored_table
from labmts.model.setup import Setup
from labmts.model.sweep import DriftCheck, Run, Sweep
from labmts.model.tables import Table

_TABLES: dict[str, type[Table]] = {"setup": Setup, "design": Design}
_RECORDS: dict[str, type[Any]] = {
    "gain": Gain,
    "run": Run,
    "sweep": Sweep,
    "drift": DriftCheck,
    "pattern": Result,
}
_ARRAYS = {"b": "|b1", "c": "<c16"}


class DamagedContentError(Exception):
    """The content is gone, or no longer matches its digest."""


def store(database: sqlite3.Connection, value: Any) -> str:
    """Add `value` unless the run has it already, and return its digest."""
    text = json.dumps(_plain(value), allow_nan=False, default=str)
    digest = sha256(text.encode()).hexdigest()
    database.execute("INSERT OR IGNORE INTO content VALUES (?, ?)", (digest, text))
    return digest


def fetch(database: sqlite3.Connection, digest: str) -> Any:
    rows = database.execute("SELECT CAST(json AS BLOB) FROM content WHERE sha256 = ?", (digest,)).fetchall()
    if not rows or sha256(rows[0][0]).hexdigest() != digest:
        raise DamagedContentError
    return _value(json.loads(rows[0][0]))


def _plain(value: Any) -> Any:
    """Whatever JSON lacks becomes an object with a `type`."""
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.dtype.kind in "fiu" and np.isfinite(value).all():
            return {"type": "numbers", "values": value.tolist()}
        dtype = _ARRAYS.get(value.dtype.kind, "<f8")
        data = base64.b64encode(value.astype(dtype).tobytes()).decode()
        return {"type": "array", "dtype": dtype, "shape": value.shape, "base64": data}
    for name, table in _TABLES.items():
        if isinstance(value, table):
            return {"type": name, "tables": value.model_dump(), "given": sorted(value.model_fields_set)}
    for name, record in _RECORDS.items():
        if isinstance(value, record):
            return {"type": name} | {item.name: _plain(getattr(value, item.name)) for item in fields(record)}
    if isinstance(value, Mapping):
        return {"type": "map", "items": {key: _plain(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return {"type": "path", "text": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def _value(plain: Any) -> Any:
    if isinstance(plain, list):
        return tuple(map(_value, plain))
    if not isinstance(plain, dict):
        return plain
    kind = plain.pop("type")
    if kind == "numbers":
        return np.array(plain["values"], dtype=float)
    if kind == "array":
        return np.frombuffer(base64.b64decode(plain["base64"]), plain["dtype"]).reshape(plain["shape"]).copy()
    if kind == "map":
        return {key: _value(item) for key, item in plain["items"].items()}
    if kind == "path":
        return Path(plain["text"])
    if kind in _TABLES:
        table = stored_table(_TABLES[kind], plain["tables"])
        return _TABLES[kind].model_construct(set(plain["given"]), **dict(table))
    return _RECORDS[kind](**{key: _value(item) for key, item in plain.items()})
