"""A run's setup: its tables replaced by another's, and the files that it links."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from labmts.formats.config import as_setup, load_design
from labmts.formats.gain_file import load_gain
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.saved import HeldFile
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.model.tables import value_at

_LINKED: dict[str, Callable[[Path], Any]] = {
    "horn.gain": load_gain,
    "horn.datasheet": load_gain,
    "horn.known_gain": load_gain,
    "emulator.design": load_design,
}


def with_setup(run: Run, setup: Setup | str | Path | None) -> Run:
    """Each table that `setup` holds replaces the run's own; the others stay."""
    if setup is None:
        return run
    setup = as_setup(setup)
    tables = {name: getattr(setup, name) for name in setup.model_fields_set}
    merged = run.setup.model_copy(update=tables)
    changed = sorted(name for name in tables if getattr(merged, name) != getattr(run.setup, name))
    provenance = dict(run.provenance)
    if changed:
        provenance["Setup tables replaced"] = ", ".join(changed)
    sweep, before, after = run.sweep, run.setup.geometry, merged.geometry
    if before and after and before.diagonal and after.diagonal and before.diagonal != after.diagonal:
        note = "The setup's [geometry.diagonal] replaces the one confirmed when the run was measured."
        sweep = replace(sweep, warnings=(*sweep.warnings, note))
    return replace(run, sweep=sweep, setup=merged, provenance=provenance)


def hold_files(setup: Setup) -> tuple[dict[str, HeldFile], list[str]]:
    """The contents of the files that the setup links, for a new run. One that fails costs only a warning."""
    files, warnings = {}, []
    for key, load in _LINKED.items():
        if isinstance(path := value_at(setup, key), Path):
            try:
                files[key] = HeldFile(path.resolve(), load(path))
            except InputError as error:
                if key.startswith("horn."):  # an emulator that needs its design says so itself
                    warnings.append(f"The run holds no copy of {key}. {error}")
    return files, warnings


class LinkedGains:
    """The gain files that a setup links: from the run where it has a copy, and otherwise from the disk.

    `saved` are the copies in a saved analysis, which come before the run's own. With `from_disk`, the user
    has just given a setup, and means the files as they are now. `used` and `warnings` grow with each `get`.
    """

    def __init__(
        self, run: Run, saved: Mapping[str, HeldFile] | None = None, *, from_disk: bool = False
    ) -> None:
        self._run, self._saved, self._from_disk = run, saved or {}, from_disk
        self.used: dict[str, HeldFile] = {}
        self.warnings: list[str] = []

    def get(self, key: str) -> Gain | float | None:
        path = value_at(self._run.setup, key)
        if not isinstance(path, Path):
            return path
        held = self.used[key] = self._choose(key, path)
        if held.content is None:
            self.warnings.append(f"{key} names {path}, which is not there, and is left out.")
        return held.content

    def _choose(self, key: str, path: Path) -> HeldFile:
        held = self._saved.get(key) or self._run.files.get(key)
        is_there = _is_there(path)
        if held and (
            held.path in (path, path.resolve()) or (not is_there and _name(held.path) == _name(path))
        ):
            if self._from_disk and is_there:
                fresh = load_gain(path)
                if held.content is not None and not _same(fresh, held.content):
                    self.warnings.append(
                        f"{path} has changed since the run took its copy. The setup given names it, so it is "
                        "used as it is now."
                    )
                return HeldFile(path, fresh)
            with suppress(InputError):
                if key not in self._saved and is_there and not _same(load_gain(path), held.content):
                    self.warnings.append(
                        f"{path} has changed since this run was made, and the run's own copy is used. To use "
                        f"the new one, give {'--gain' if key == 'horn.gain' else '--setup'}."
                    )
            return HeldFile(path, held.content)
        if is_there and self._run.path and not self._from_disk:
            self.warnings.append(
                f"The run holds no copy of {key}, so {path} is read as it is today, which may not be as it "
                "was then. If it is right, add --save to keep it in the run."
            )
        return HeldFile(path, load_gain(path) if is_there else None)


def _is_there(path: Path) -> bool:
    """A path from another computer may be one that this one cannot even look up."""
    try:
        return path.exists()
    except OSError:
        return False


def _name(path: Path) -> str:
    return PureWindowsPath(path).name


def _same(one: Gain, other: Gain) -> bool:
    return np.array_equal(one.frequency_hz, other.frequency_hz) and np.array_equal(
        one.mean_dbi, other.mean_dbi
    )
