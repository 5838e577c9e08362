"""From the files, folders and shell patterns that a user gives, to the data files that they stand for."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from labmts.formats.readers.registry import format_by_suffix
from labmts.formats.readers.unread import refusal_of
from labmts.formats.sweeps.export_notes import notes_path
from labmts.model.errors import InputError

MAX_FILES = 20_000
_EXPORTED = re.compile(
    r"(sweep|summary|notes|uncertainty|beams\w*|\w*patterns|\w*efficiencies)\.csv|(sweep|results)\.(mat|xlsx)"
    r"|(touchstone|corrected)/.*\.s[12]p"
)


def find_files(paths: Iterable[str | Path], *, any_suffix: bool = False) -> tuple[list[Path], list[Path]]:
    """The data files, in natural order, and the other files that were met. A lone file is always data.

    Where no file has a known suffix, `any_suffix` takes all that are not hidden.
    """
    named = [match for path in paths for match in _expand(Path(path))]
    met = list(islice((file for path in named for file in _walk(path)), MAX_FILES + 1))
    if len(met) > MAX_FILES:
        raise InputError(f"{named[0]}: the limit is {MAX_FILES:,} files. Give the folder of one sweep.")
    files = sorted({os.path.abspath(file): file for file in met}.values(), key=_natural)  # noqa: PTH100
    data = _data(files) or [file for file in files if file in named]
    data = data or [file for file in files if any_suffix and file.name[0] not in ".~"]
    if not data:
        raise next(filter(None, map(refusal_of, files)), None) or InputError(
            f"{named[0] if named else 'The list of paths'} holds no Touchstone, CSV or other data file: "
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


def _data(files: list[Path]) -> list[Path]:
    known = {
        file: found
        for file in files
        if not file.name.startswith((".", "~$")) and (found := format_by_suffix(file))
    }
    special = [file for file, found in known.items() if not found.general]
    return special if 2 * len(special) >= len(known) else list(known)


def within_export(paths: list[Path], wanted: tuple[str, ...]) -> list[Path]:
    """A folder that labmts exported holds its data several times over. One of `wanted` stands for it."""
    if len(paths) != 1 or not paths[0].is_dir():
        return paths
    [folder] = paths
    found = [folder / name for name in wanted if (folder / name).exists()]
    if not found:
        return paths
    data = (file for file in islice(_walk(folder), MAX_FILES) if format_by_suffix(file))
    return (
        found[:1] if all(_EXPORTED.fullmatch(file.relative_to(folder).as_posix()) for file in data) else paths
    )


def _natural(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(file))
