"""What a sweep gives as a ratio to a metal plate, in which the gains and the cables cancel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import to_db
from labmts.model.shown import Brief


@dataclass(frozen=True, eq=False)
class PlateRatio(Brief):
    """`level_db` is the pattern over the plate's specular level, as [frequency][angle].

    The rest run against frequency. `efficiency` is at the target, and is the total efficiency by another
    route. The reflection coefficient is that of the tangential electric field at the specular angle, for
    `incidence_deg`, so metal has -1. Its plane lies `reference_plane_mm` in front of the plate's face.
    """

    AVERAGED: ClassVar = ("efficiency", "peak_level_db", "reflection_db")
    """The curves whose mean over a band means something, as a wrapped phase's does not."""

    level_db: Floats
    incidence_deg: float
    reference_plane_mm: float = 0.0
    efficiency: Floats | None = None
    reflection_magnitude: Floats | None = None
    reflection_phase_deg: Floats | None = None

    @property
    def reflection(self) -> Complexes | None:
        """The complex reflection coefficient, or None if its phase is not known."""
        if self.reflection_magnitude is None or self.reflection_phase_deg is None:
            return None
        return np.asarray(self.reflection_magnitude * np.exp(1j * np.radians(self.reflection_phase_deg)))

    @property
    def reflection_db(self) -> Floats | None:
        """20 log10 of its magnitude."""
        return None if self.reflection_magnitude is None else to_db(self.reflection_magnitude**2)

    @property
    def peak_level_db(self) -> Floats:
        """The highest of `level_db` at each frequency."""
        return np.asarray(self.level_db.max(axis=1))

    @property
    def convention(self) -> str:
        """The reflection coefficient's angle, sign and plane, as a sentence."""
        ahead_mm = self.reference_plane_mm
        plane = f"{abs(ahead_mm):g} mm {'in front of' if ahead_mm > 0 else 'behind'}" if ahead_mm else "at"
        return (
            f"The reflection coefficient is for {abs(self.incidence_deg):g}° incidence, with its plane "
            f"{plane} the plate's face. Metal in that plane has -1, and time goes as exp(+jωt)."
        )

    @property
    def curves(self) -> dict[str, Floats | None]:
        """All that runs against frequency, as real numbers, by its name in the exports."""
        reflection = self.reflection
        names = (*self.AVERAGED, "reflection_magnitude", "reflection_phase_deg")
        return {name: getattr(self, name) for name in names} | {
            "reflection_real": None if reflection is None else reflection.real,
            "reflection_imag": None if reflection is None else reflection.imag,
        }
