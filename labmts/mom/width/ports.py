"""A loaded board of infinite width, as seen from one terminal on each strip."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from labmts.model.arrays import Complexes
from labmts.mom.reduction import Reduced


@dataclass(frozen=True, eq=False)
class Ports:
    """Each strip's total moment I as the only unknown: how it spreads across the strip is solved for.

    An incident field e drives `impedance` I = `radiators`ᵀ e. A change δI in the totals changes the
    segments' moments by `shapes` δI, and the equivalent sources by `radiators` δI. `moments` and `sources`
    are those of infinite width, with a column for each incident field that was given.
    """

    load: Complexes
    impedance: Complexes
    shapes: Complexes
    radiators: Complexes
    moments: Complexes
    sources: Complexes

    @classmethod
    def of(cls, system: Reduced, load: Complexes, strips: int, incident: Complexes) -> Self:
        """`incident` is [source][field]."""
        per_strip, coupling = system.segments // max(strips, 1), np.ascontiguousarray(system.coupling)
        totals = np.repeat(np.eye(strips, dtype=complex), per_strip, axis=0)
        answers = system.moments(load, np.hstack([totals, coupling @ incident]))
        admittance = answers[:, :strips].reshape(strips, per_strip, strips).sum(axis=1)
        impedance = linalg.lu_solve(linalg.lu_factor(admittance), np.eye(strips, dtype=complex))
        shapes, moments = answers[:, :strips] @ impedance, answers[:, strips:].copy()
        sources = system.bare_sources(incident) + coupling.T @ moments
        return cls(load, impedance, shapes, coupling.T @ shapes, moments, sources)

    def under(self, weights: Complexes) -> Self:
        """Under other fields, each a sum of those given with a column of these weights."""
        return replace(self, moments=self.moments @ weights, sources=self.sources @ weights)

    def totals(self, moments: Complexes) -> Complexes:
        strips = len(self.impedance)
        return moments.reshape(strips, len(moments) // max(strips, 1)).sum(axis=1)

    @cached_property
    def resistance(self) -> Complexes:
        """The strips' own heat is Iᴴ `resistance` I."""
        return self.shapes.conj().T @ (self.load.real[:, None] * self.shapes)
