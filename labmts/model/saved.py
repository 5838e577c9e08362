"""What a run holds besides its traces: the files that it was measured with, and its saved analyses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from labmts.model.arrays import Floats
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.shown import Brief


@dataclass(frozen=True, eq=False)
class HeldFile:
    """Where a file was, and what it said: a Gain or a Design, or None if it was not there."""

    path: Path
    content: Any


@dataclass(frozen=True, eq=False)
class Recipe(Brief):
    """All that an analysis took besides the run, so that it can be done again without any other file.

    `options` are those that were given, with each file loaded, and `names` says where each file came from.
    `files` are those that the setup links, by their keys. `traces` is a digest of the sweep that was
    analysed.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, HeldFile] = field(default_factory=dict)
    traces: str = ""
    conditions: Conditions = NO_CONDITIONS
    run_path: Path | None = None


@dataclass(frozen=True, eq=False)
class SavedAnalysis(Brief):
    """A recipe, and the efficiencies that it gave against frequency. `number` counts from 1 in each run."""

    number: int
    time_s: float
    labmts_version: str
    recipe: Recipe
    efficiencies: Mapping[str, Floats]

    @property
    def summary(self) -> str:
        """When it was saved, and with which options."""
        recipe = self.recipe
        options = (f"{key} {recipe.names.get(key) or _text(value)}" for key, value in recipe.options.items())
        return f"{date_text(self.time_s)}, with {', '.join(options) or 'no options'}"

    def __str__(self) -> str:
        return f"number {self.number}, of {self.summary}"


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ":".join(f"{part:g}" for part in value)
    return {True: "on", False: "off"}[value] if isinstance(value, bool) else str(value)


def date_text(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
