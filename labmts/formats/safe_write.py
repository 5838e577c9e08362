"""Write a file whole or not at all, and never over another by accident."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from labmts._disk import replace_durably
from labmts.formats.run.reader import is_run_file
from labmts.model.errors import InputError


def check_writable(path: Path, *, overwrite: bool = False) -> None:
    """Fail now, before long work, if `new_file` would refuse `path`. Makes the folder."""
    if path.is_file() and not overwrite:
        raise InputError(f"{path} already exists and was left as it is: choose another name.")
    if is_run_file(path):
        raise InputError(f"{path} is a run, and a run is never overwritten: choose another name.")
    make_folder_for(path)


def make_folder_for(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}.") from error
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write in {path.parent}: choose another folder.")


def unused_path(path: Path) -> Path:
    """`path`, or else the first of name-2, name-3 and so on that is free."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(free for free in numbered if not free.exists()) if path.exists() else path


@contextmanager
def new_file(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    check_writable(path, overwrite=overwrite)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        check_writable(path, overwrite=overwrite)
        replace_durably(scratch, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
