"""A sweep, and the run that holds one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.saved import HeldFile, SavedAnalysis
from labmts.model.sets.conditions import AS_FOUND, NO_CONDITIONS, AngleMap, Conditions
from labmts.model.setup import Placed, Placement, Scene, Setup
from labmts.model.shown import Brief, Shown

MAX_POINTS = 50_000_000
"""Frequencies times angles, in a sweep that is planned or imported."""


def is_reflection(parameter: str) -> bool:
    """Whether one port both sends and receives, as in S11."""
    return re.fullmatch(r"S(\d)\1", parameter, re.IGNORECASE) is not None


@dataclass(frozen=True, eq=False)
class Sweep(Shown):
    """Complex transmission as [frequency][angle], both strictly ascending.

    `angle_deg` is None for a single trace, which is then one column. `diagonal` marks the angles measured
    on the chamber's diagonal, and is None where the data do not say. Without phase, `s21` holds magnitudes.
    """

    frequency_hz: Floats
    angle_deg: Floats | None
    s21: Complexes
    diagonal: Bools | None = None
    has_phase: bool = True
    parameter: str = "S21"
    warnings: tuple[str, ...] = ()
    conditions: Mapping[str, str] = NO_CONDITIONS

    def __post_init__(self) -> None:
        object.__setattr__(self, "conditions", Conditions(self.conditions))
        shape = (len(self.frequency_hz), 1 if self.angle_deg is None else len(self.angle_deg))
        if self.s21.shape != shape:
            raise InputError(f"s21 has shape {self.s21.shape}, but its axes call for {shape}.")
        if self.diagonal is not None and len(self.diagonal) != shape[1]:
            raise InputError("diagonal needs one flag for each angle.")
        for name, axis in (("frequency_hz", self.frequency_hz), ("angle_deg", self.angle_deg)):
            if axis is not None and not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
                raise InputError(f"{name} must be finite and strictly ascending.")
        if not np.isfinite(self.s21).all():
            raise InputError(f"{self.parameter} holds a value that is not a finite number.")

    def at_angles(self, kept: Bools) -> "Sweep":
        """Keep some of the angles.

        Parameters
        ----------
        kept
            One flag for each angle.

        Returns
        -------
        Sweep
            A copy, at the angles whose flag is true.
        """
        return replace(
            self,
            angle_deg=None if self.angle_deg is None else self.angle_deg[kept],
            s21=self.s21[:, kept],
            diagonal=None if self.diagonal is None else self.diagonal[kept],
        )

    def to_network(self, angle_deg: float | None = None) -> Any:
        """Hand one trace to scikit-rf, as it stands in this sweep.

        Parameters
        ----------
        angle_deg
            One of the sweep's angles. A single trace needs none.

        Returns
        -------
        skrf.Network
            A two-port with the trace as its S21, and zero for the three that were not measured. A reflection
            gives a one-port. The sweep's warnings are in its `comments`.

        Raises
        ------
        InputError
            If the sweep has no trace at that angle. The message names the nearest.
        """
        from labmts.notebook.networks import network

        return network(self, angle_deg)

    @property
    def digest(self) -> str:
        """The SHA-256 of the frequencies, the angles and S21, in hexadecimal."""
        digest = sha256()
        for values in (self.frequency_hz, () if self.angle_deg is None else self.angle_deg, self.s21):
            digest.update(np.ascontiguousarray(values, dtype="<c16").data)
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class DriftCheck(Brief, Placed):
    """The reference angle's trace at the start and at the end of a pass.

    `elapsed` has one value for each angle of the sweep: when it was measured, from 0 at `first` to 1 at
    `last`, or NaN if it was not measured between them.
    """

    layout: Placement
    angle_deg: float
    first: Complexes
    last: Complexes
    elapsed: Floats | None = None


@dataclass(frozen=True, eq=False)
class Run(Shown):
    """The latest trace at each angle, with what is known of how it was taken.

    `missing_deg` lists planned angles not measured yet. `provenance` is label → text, ready to show.
    `files` holds the linked files by their keys, and `saved` the saved analyses, oldest first.
    `angle_map` is the scale and offset of an import, which the conditions `tx` and `target` take too.
    """

    sweep: Sweep
    setup: Setup = field(default_factory=Setup)
    scene: Scene = "sample"
    missing_deg: tuple[float, ...] = ()
    drift: tuple[DriftCheck, ...] = ()
    provenance: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, HeldFile] = field(default_factory=dict)
    saved: tuple[SavedAnalysis, ...] = ()
    path: Path | None = None
    angle_map: AngleMap = AS_FOUND

    def __post_init__(self) -> None:
        object.__setattr__(self, "angle_map", AngleMap(*self.angle_map))
