"""The radar equation, and the scaling of diagonal samples to the main ranges."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.calibration.horn import check_in_front, horn_aperture, horn_optics
from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.horn import Horn
from labmts.model.link import Link
from labmts.model.radiation import from_db, horn_angles_deg, wavelength_m, wavenumber
from labmts.model.setup import Geometry, Placement
from labmts.model.sweep import Sweep
from labmts.model.turning import one_horn_warnings

SAME_ANGLE_DEG = 1e-3


@dataclass(frozen=True, eq=False)
class HornPositions:
    """Where the horns stood for each sample. Taped ranges are (main, diagonal).

    `separation_deg` is None unless the sample turns.
    """

    frequency_hz: Floats
    angle_deg: Floats
    diagonal: Bools
    tx_deg: float
    tx_taped_m: Floats
    rx_taped_m: Floats
    phase_centre_m: Floats
    beam_rad: Floats | None
    separation_deg: float | None = None

    @property
    def horn_angles_deg(self) -> tuple[Floats, Floats]:
        """The transmitter's and the receiver's angle from the normal, for each sample."""
        return horn_angles_deg(self.angle_deg, self.tx_deg, self.separation_deg)

    @property
    def tx_m(self) -> Floats:
        """R1 as [frequency][main, diagonal]."""
        return self.tx_taped_m + self.phase_centre_m[:, None]

    @property
    def rx_m(self) -> Floats:
        """R2 as [frequency][main, diagonal]."""
        return self.rx_taped_m + self.phase_centre_m[:, None]

    def at(self, rows: slice | Bools | Indices) -> "HornPositions":
        """The same bench at some of the frequencies."""
        return replace(
            self,
            frequency_hz=self.frequency_hz[rows],
            phase_centre_m=self.phase_centre_m[rows],
            beam_rad=None if self.beam_rad is None else self.beam_rad[rows],
        )

    def of_samples(self, columns: slice | Bools | Indices) -> "HornPositions":
        """The same bench at some of the angles."""
        return replace(self, angle_deg=self.angle_deg[columns], diagonal=self.diagonal[columns])

    def to_main_ranges(self) -> Complexes:
        """The factor on each sample: R1'R2'/(R1R2) exp(+jk(R1' + R2' - R1 - R2)) on the diagonal, else 1."""
        product, total = self.tx_m * self.rx_m, self.tx_m + self.rx_m
        phase = wavenumber(self.frequency_hz) * (total[:, 1] - total[:, 0])
        factor = product[:, 1] / product[:, 0] * np.exp(1j * phase)
        return np.where(self.diagonal, factor[:, None], 1.0)

    def rcs_per_power_m2(self, gain_product: Floats) -> Floats:
        """σ / |S21|² = (4π)³ R1²R2² / (Gt Gr λ²), at the main ranges."""
        ranges_m2 = self.tx_m[:, 0] * self.rx_m[:, 0]
        return (4 * np.pi) ** 3 * ranges_m2**2 / (gain_product * wavelength_m(self.frequency_hz) ** 2)


def angle_list(angle_deg: Floats | tuple[float, ...], most: int = 8) -> str:
    shown = ", ".join(f"{angle:g}°" for angle in angle_deg[:most])
    return shown if len(angle_deg) <= most else f"{shown} and {len(angle_deg) - most} more"


def listed_as_diagonal(geometry: Geometry, angle_deg: Floats) -> Bools:
    listed = np.zeros(len(angle_deg), dtype=bool)
    for angle in geometry.diagonal_angles_deg:
        listed |= np.abs(angle_deg - angle) < SAME_ANGLE_DEG
    return listed


def horn_positions(
    sweep: Sweep, angle_deg: Floats, geometry: Geometry, horn: Horn
) -> tuple[HornPositions, list[str]]:
    """The bench behind `sweep`, and what the reader should know of how it was inferred."""
    optics = horn_optics(horn, sweep.frequency_hz)
    warnings = list(optics.warnings)
    if geometry.sample_turns:
        warnings += one_horn_warnings(geometry, sweep.parameter)
    diagonal = sweep.diagonal
    if diagonal is None:
        diagonal = listed_as_diagonal(geometry, angle_deg)
        if diagonal.any():
            warnings.append(
                f"The imported angles {angle_list(angle_deg[diagonal])} count as measured at the diagonal "
                "ranges, because the setup lists them in geometry.diagonal. If they were not, correct that "
                "table."
            )
    tables = (geometry, geometry.of("diagonal"))
    horns = HornPositions(
        frequency_hz=sweep.frequency_hz,
        angle_deg=angle_deg,
        diagonal=diagonal,
        tx_deg=geometry.tx_deg,
        tx_taped_m=np.array([table.tx_range_m for table in tables]),
        rx_taped_m=np.array([table.rx_range_m for table in tables]),
        phase_centre_m=optics.phase_centre_m,
        beam_rad=optics.beam_rad,
        separation_deg=geometry.fixed_separation_deg,
    )
    check_in_front(np.minimum(horns.tx_m, horns.rx_m))
    return horns, warnings


def link_of(
    geometry: Geometry, placement: Placement, horn: Horn, frequency_hz: Floats, gain_dbi: Floats
) -> Link:
    """One placement of the bench, as the predictor takes it."""
    optics, taped = horn_optics(horn, frequency_hz), geometry.of(placement)
    check_in_front(min(taped.tx_range_m, taped.rx_range_m) + optics.phase_centre_m)
    return Link(
        tx_deg=geometry.tx_deg,
        tx_range_m=taped.tx_range_m + optics.phase_centre_m,
        rx_range_m=taped.rx_range_m + optics.phase_centre_m,
        gain_product=from_db(2 * gain_dbi),
        beam_rad=optics.beam_rad,
        lean_deg=geometry.lean_deg,
        aperture=horn_aperture(horn, frequency_hz),
        separation_deg=geometry.fixed_separation_deg,
    )
