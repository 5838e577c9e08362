"""From the files, folders and shell patterns that a user gives, to the data files that they stand for."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from labmts.formats.sweeps.export_notes import notes_path
from labmts.formats.sweeps.touchstone import SUFFIX
from labmts.model.errors import InputError

MAX_FILES = 20_000
_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".cti", ".citi", ".cit"}


def find_files(paths: Iterable[str | Path], *, any_suffix: bool = False) -> tuple[list[Path], list[Path]]:
    """The data files, in natural order, and the other files that were met. A lone file is always data.

    Where no file has a known suffix, `any_suffix` takes all that are not hidden.
    """
    named = [match for path in paths for match in _expand(Path(path))]
    met = list(islice((file for path in named for file in _walk(path)), MAX_FILES + 1))
    if len(met) > MAX_FILES:
        raise InputError(f"{named[0]}: the limit is {MAX_FILES:,} files. Give the folder of one sweep.")
    files = sorted({os.path.abspath(file): file for file in met}.values(), key=_natural)  # noqa: PTH100
    data = [file for file in files if _is_data(file)] or [file for file in files if file in named]
    data = data or [file for file in files if any_suffix and file.name[0] not in ".~"]
    if not data:
        raise InputError(
            f"{named[0] if named else 'The list of paths'} holds no Touchstone, CITI, CSV or xlsx file: "
            "check the folder."
        )
    return data, sorted(set(files) - set(data) - set(map(notes_path, data)))


def _expand(path: Path) -> list[Path]:
    """Windows's shells pass a pattern on as it is. A name that exists is never taken for a pattern."""
    if os.path.lexists(path):
        return [path]
    pattern = os.path.expanduser(path)  # noqa: PTH111
    for attempt in (pattern, pattern.replace("[", "[[]")):
        if found := list(islice(glob.iglob(attempt, recursive=True), MAX_FILES + 1)):  # noqa: PTH207
            return [Path(match) for match in found]
    what = "matches no file" if re.search(r"[*?]", pattern) else "does not exist"
    raise InputError(f"{path} {what}: check the name and the folder.")


def _walk(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return

    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.")

    for folder, folders, names in os.walk(path, onerror=refuse):
        left = [name for name in folders if name.startswith(".") or Path(folder, name).is_symlink()]
        folders[:] = [name for name in folders if name not in left]
        yield from (Path(folder, name) for name in names + left)


def _is_data(file: Path) -> bool:
    known = file.suffix.lower() in _SUFFIXES or bool(SUFFIX.fullmatch(file.suffix))
    return known and not file.name.startswith((".", "~$"))


def _natural(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(file))
