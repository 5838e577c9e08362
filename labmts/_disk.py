"""Put a finished file in its place, so that a power cut leaves the old one or the new one, whole."""

import os
from contextlib import suppress
from pathlib import Path


def replace_durably(scratch: Path, path: Path) -> None:
    """Rename `scratch` to `path`, and return only when the disk has both the content and the name."""
    # The content goes first. Otherwise the new name can reach the disk before it, and name an empty file.
    with scratch.open("r+b") as file:
        os.fsync(file.fileno())
    scratch.replace(path)
    # The name is part of the folder. Windows and some network shares cannot flush a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
