"""JSON objects of named arrays, such as those that labmts prints with --json."""

import json
import re
from typing import Any

import numpy as np

from labmts.formats.readers.arrays.named import tables_in
from labmts.formats.readers.format import Format, Source, Tables
from labmts.model.errors import InputError


def _plain(value: Any) -> Any:
    """Lists of numbers become arrays, with NaN for null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if not isinstance(value, list) or not value or isinstance(value[0], str):
        return value
    try:
        return np.array(value, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return [_plain(item) for item in value]


def _read(source: Source) -> Tables:
    text = source.text
    try:
        variables = _plain(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: this is not JSON ({error.msg}). Copy or save the file again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is nested too deeply, or holds a number that is too long.") from None
    return tables_in(variables, source, FORMAT.name)


FORMAT = Format("JSON", "", lambda source: bool(re.match(r'\s*\{\s*"', source.head)), _read, "either")
