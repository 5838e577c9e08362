"""MATLAB's .mat files up to version 7, through scipy."""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from labmts.formats.readers.arrays.named import MAX_UNPACKED_BYTES, tables_in, too_large
from labmts.formats.readers.format import Format, Source, Tables
from labmts.model.errors import InputError

_HEADER_BYTES, _MOST_LEVELS, _MOST_ELEMENTS = 128, 20, 2_000_000
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _NUMBERS = 1, 2, 4, range(6, 16)


class _UnreadClassError(Exception):
    """A variable is or holds an object, a function or a sparse matrix."""


def _recognises(source: Source) -> bool:
    is_version_4 = source.suffix == ".mat" and 0 in source.data[:4]
    return source.data.startswith(b"MATLAB 5.0") or (is_version_4 and not source.head)


class _Checker:
    """scipy trusts every size and type in a file, and a wrong one can end the process. This goes first."""

    def __init__(self, source: Source) -> None:
        self._source, self._elements = source, 0
        self._order = {b"IM": "<", b"MI": ">"}[source.data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        self.left_out = 0

    def unpacked(self) -> bytes:
        """The same file with nothing compressed, and with plain arrays, structs and cells alone."""
        kept, room = [self._source.data[:_HEADER_BYTES]], MAX_UNPACKED_BYTES
        for kind, body in self._split(memoryview(self._source.data)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                whole = inflater.decompress(body, room + 1)
                if (room := room - len(whole)) < 0:
                    raise too_large(self._source)
                [(kind, body)] = self._split(memoryview(whole)) if inflater.eof else []
            try:
                self._check(kind, body, 0)
            except _UnreadClassError:
                self.left_out += 1
            else:
                kept += [struct.pack(f"{self._order}II", kind, len(body)), bytes(body)]
        return b"".join(kept)

    def _split(self, data: memoryview) -> list[tuple[int, memoryview]]:
        elements, start = [], 0
        while start < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:  # a small element, whose size and type share a word
                kind, size, first, start = kind & 0xFFFF, kind >> 16, start + 4, start + 8
            else:
                first, start = start + 8, start + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if first + size > min(start, len(data)):
                raise ValueError(size)
            elements.append((kind, data[first : first + size]))
            self._elements += 1
            if self._elements > _MOST_ELEMENTS:
                raise too_large(self._source)
        return elements

    def _check(self, kind: int, body: memoryview, level: int) -> None:
        if kind != _MATRIX or level > _MOST_LEVELS:
            raise ValueError(kind)
        if not body:
            return
        (_, flags), (_, dimensions), *rest = elements = self._split(body)
        [word, _] = struct.unpack(f"{self._order}II", flags)
        group, is_complex = word & 0xFF, bool(word & 0x800)
        if group not in (_CELL, _STRUCT, _TEXT, *_NUMBERS):
            raise _UnreadClassError
        shape = np.frombuffer(dimensions, f"{self._order}u4").tolist()
        count, plain = (
            math.prod(shape),
            {_CELL: 3, _STRUCT: 5}.get(group, 4 + (is_complex and group != _TEXT)),
        )
        if not 2 <= len(shape) <= 32 or len(elements) < plain or count > len(body):
            raise ValueError(shape)
        if any(kind not in _PLAIN_TYPES for kind, _ in elements[:plain]):
            raise ValueError(group)
        members = count if group == _CELL else 0
        if group == _STRUCT:
            members = count * (len(rest[2][1]) // struct.unpack(f"{self._order}I", rest[1][1])[0])
        if len(elements) != plain + members:
            raise ValueError(members)
        for element in elements[plain:]:
            self._check(*element, level + 1)


def _plain(value: Any) -> Any:
    """Structs become dictionaries, cells lists, and rows of characters text."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        records = [{name: _plain(one[name]) for name in value.dtype.names} for one in value.ravel()]
        return records[0] if len(records) == 1 else records
    if value.dtype.kind == "O":
        items = [_plain(one) for one in value.ravel()]
        is_pairs = value.ndim == 2 and min(value.shape) > 1
        return (
            [items[row : row + value.shape[1]] for row in range(0, len(items), value.shape[1])]
            if is_pairs
            else items
        )
    return str(value.item()) if value.dtype.kind == "U" and value.size == 1 else value


def _read(source: Source) -> Tables:
    from scipy.io import loadmat

    data, left_out = source.data, 0
    try:
        if 0 not in data[:4]:
            checker = _Checker(source)
            data, left_out = checker.unpacked(), checker.left_out
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(data))
        variables = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zlib, struct or scipy
        raise InputError(
            f"{source} is a damaged MATLAB file, or was cut short: copy or save it again."
        ) from error
    hint = " It also holds MATLAB objects, such as tables: save those as plain arrays." * bool(left_out)
    return tables_in(variables, source, FORMAT.name, hint)


FORMAT = Format("MATLAB", r"\.mat", _recognises, _read, "either", general=True)
