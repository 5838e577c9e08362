"""NumPy's .npz and .npy files. Nothing in them is ever unpickled."""

import io
import math
import warnings
import zipfile
from typing import IO

from numpy.lib import format as npy

from labmts.formats.readers.arrays.named import MAX_UNPACKED_BYTES, tables_in, too_large
from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Array
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError


def _recognises(source: Source) -> bool:
    is_zip = source.data.startswith(b"PK")
    return source.data.startswith(npy.MAGIC_PREFIX) or (
        is_zip and (source.suffix == ".npz" or b".npy" in source.data[:300])
    )


def _array(file: IO[bytes], size: int) -> Array | None:
    """None for an array of objects. The header is checked against the size before any memory is taken."""
    version = npy.read_magic(file)
    shape, _, dtype = (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise ValueError(shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _arrays(source: Source) -> dict[str, Array | None]:
    if source.data.startswith(npy.MAGIC_PREFIX):
        return {"data": _array(io.BytesIO(source.data), len(source.data))}
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise too_large(source)
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(member)  # numpy writes no other, and the others inflate without a bound
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = _array(file, member.file_size)
    return arrays


def _read(source: Source) -> Tables:
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _arrays(source)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, zlib or numpy
        raise InputError(
            f"{source} is a damaged NumPy file, or was cut short: copy or save it again."
        ) from error
    variables: dict[str, Array] = {}
    for name, values in arrays.items():
        if values is not None:
            variables |= {key: values[key] for key in values.dtype.names or ()} or {name: values}
    pickled = listed(name for name, values in arrays.items() if values is None)
    hint = f" Pickled objects ({pickled}) could run code, and are never opened: save plain arrays." * bool(
        pickled
    )
    return tables_in(variables, source, FORMAT.name, hint)


FORMAT = Format("NumPy", r"\.np[yz]", _recognises, _read, "either", general=True)
