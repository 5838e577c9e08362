"""Unit cells: a strip's sheet impedance against frequency, given its reactance X0 at the centre frequency.

Every cell has `centre_ghz`, `reactance_range_ohm`, `warnings`, `impedance_ohm`, `slope` and `on_board`.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell_family import Family, ImpedanceCurves, chain, geometry_name
from labmts.model.board.printed_wire import EXACT, Departure, Host, Wire
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m
from labmts.model.shown import Brief
from labmts.model.tables import (
    Ascending,
    Gigahertz,
    Millimetres,
    Ohms,
    Table,
)

ESTIMATE_WARNING = (
    "The cell's impedances are a quasi-static estimate. Before you have a board made, check its layout in "
    "full wave (`labmts predict --copper`)."
)
Resistance = Annotated[float, Field(ge=0, le=1e12)]
_GEOMETRIES_A_LEG = 9
_FINEST_SHARE_OF_PERIOD = 0.01
_LARGEST_IN_WAVELENGTHS = 0.35
_THICKEST_SHARE = 0.3
_DEEPEST_ETCH_SHARE = 0.3


class _Cell(Table):
    centre_ghz: Gigahertz = Field(default=10.0, description="Where the strips' reactances are stated")

    @property
    def warnings(self) -> tuple[str, ...]:
        """What every result that uses this cell must say."""
        return ()

    @abstractmethod
    def impedance_ohm(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        """Z as [frequency][strip]."""

    @abstractmethod
    def slope(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        """dZ/dX0 as [frequency][strip]."""

    @abstractmethod
    def shorted_ohm(self, frequency_hz: Floats) -> Complexes:
        """Z against frequency, of a strip whose capacitors are all bridged."""

    def on_board(self, host: Host, departure: Departure = EXACT) -> Self:
        """This cell on that substrate, homogenised to that strip width. Raises if it is for another."""
        if departure:
            raise InputError(
                "this cell has no geometry, so it cannot be etched or moved to another substrate: use a "
                "printed cell or a cell table, or delete fabrication.etch_um, compensation_um and "
                "nominal_permittivity"
            )
        return self


class _CircuitCell(_Cell):
    """A circuit whose capacitance is set by X0. It has no geometry."""

    resistance_ohm: Resistance = Field(default=0.3, description="Of every strip")
    reactance_range_ohm: Ascending[Ohms] = Field(
        default=(-200.0, -10.0), description="What the cell can make"
    )

    def impedance_ohm(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        return self.resistance_ohm + self.slope(reactance_ohm, frequency_hz) * reactance_ohm

    def slope(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        return np.outer(1j * self.centre_ghz * 1e9 / frequency_hz, np.ones(len(reactance_ohm), dtype=complex))

    def shorted_ohm(self, frequency_hz: Floats) -> Complexes:
        return np.full(len(frequency_hz), complex(self.resistance_ohm))


class CapacitiveCell(_CircuitCell):
    """The stand-in for the paper's cell: Z(f) = R + j X0 f0/f."""

    model: Literal["capacitive"] = "capacitive"


class RlcCell(_CircuitCell):
    """Z(f) = R + jωL + 1/(jωC), where 1/(ω0 C) = ω0 L - X0."""

    model: Literal["rlc"] = "rlc"
    inductance_nh: float = Field(ge=0, le=1e6, description="Of the sheet: nH per metre of wire × strip width")

    @property
    def _inductive_ohm(self) -> float:
        return 2 * np.pi * self.centre_ghz * self.inductance_nh

    @model_validator(mode="after")
    def _capacitance_is_positive(self) -> Self:
        if self.reactance_range_ohm[1] > self._inductive_ohm:
            raise ValueError(
                f"{self.inductance_nh:g} nH in series with a capacitor gives at most "
                f"{self._inductive_ohm:.4g} Ω: lower the top of reactance_range_ohm, or raise inductance_nh"
            )
        return self

    def impedance_ohm(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        ratio = frequency_hz[:, None] / (self.centre_ghz * 1e9)
        detuning = 1j * self._inductive_ohm * (ratio - 1 / ratio)
        return super().impedance_ohm(reactance_ohm, frequency_hz) + detuning

    def shorted_ohm(self, frequency_hz: Floats) -> Complexes:
        return super().shorted_ohm(frequency_hz) + 2e-9j * np.pi * frequency_hz * self.inductance_nh


class GeometricCell(_Cell):
    """A wire with a capacitor in every period, known at some widths and gaps. It can be laid out.

    X0 names a geometry by what it gives on the host, exactly etched: so do `tabulate` and `family`.
    `impedance_ohm` and `slope` are of the finished board, with its departure.
    """

    period_mm: Millimetres = Field(default=Wire.period_mm, description="From one capacitor to the next")
    wire_mm: Millimetres = Field(default=Wire.wire_mm, description="Width of the wire between capacitors")
    plate_mm: Millimetres = Field(default=Wire.plate_mm, description="Of a capacitor's plate, along the wire")
    _host: Host = PrivateAttr(default=Host())
    _departure: Departure = PrivateAttr(default=EXACT)

    @property
    def wire(self) -> Wire:
        return Wire(self.period_mm, self.wire_mm, self.plate_mm)

    @property
    def host(self) -> Host:
        return self._host

    @property
    def departure(self) -> Departure:
        return self._departure

    @property
    def finest_mm(self) -> float:
        """The narrowest copper or gap."""
        return min(self.wire_mm, self.plate_mm, *(gap_mm for _, gap_mm in self.geometries))

    @property
    def deepest_etch_um(self) -> float:
        """The most, either way, for which the impedances can be worked out."""
        return round(1e3 * _DEEPEST_ETCH_SHARE * self.finest_mm, 6)

    def on_board(self, host: Host, departure: Departure = EXACT) -> Self:
        if departure.etch_um and abs(departure.etch_um) > self.deepest_etch_um:
            raise InputError(
                f"an etch or a compensation of {abs(departure.etch_um):g} µm an edge is too much for a "
                f"cell whose finest part is {self.finest_mm:g} mm: keep it "
                f"within ±{self.deepest_etch_um:g} µm"
            )
        if host.copper_um > 1e3 * self.finest_mm:
            raise InputError(
                f"copper {host.copper_um:g} µm thick cannot be etched to {self.finest_mm:g} mm, the cell's "
                "finest part: lower fabrication.copper_um"
            )
        seated = self.model_copy()
        seated._host, seated._departure = host, departure
        return seated

    def estimate_ohm(self, frequency_hz: Floats, host: Host, departure: Departure) -> Complexes:
        """The quasi-static Z less the copper's resistance, as [frequency][geometry].

        The substrate holds the share εr/(εr + 1) of the capacitor's energy, and so sets its loss.
        """
        from labmts.mom.printed_wire import departed_circuit  # the one way up: see pyproject.toml

        omega, wire = 2 * np.pi * frequency_hz[:, None], self.wire
        farads, henries = np.transpose(
            [departed_circuit(*pair, wire, host, departure) for pair in self.geometries]
        )
        loss = host.loss_tangent * host.permittivity / (host.permittivity + 1)
        return 1j * omega * henries + (loss - 1j) / (omega * farads)

    def shorted_ohm(self, frequency_hz: Floats) -> Complexes:
        """A plain wire, which has (μ0/2π) ln(strip/wire) henries a metre more than the strip."""
        strip_mm, wire_mm = self.host.strip_width_mm, self.wire.etched(self.departure.etch_um).wire_mm
        henries = 2e-10 * strip_mm * np.log(strip_mm / wire_mm)
        return self.tabulate(frequency_hz).real.min(axis=1) + 2j * np.pi * frequency_hz * henries

    @property
    @abstractmethod
    def geometries(self) -> list[tuple[float, float]]:
        """(width, gap) in mm, in order of rising capacitance."""

    @abstractmethod
    def tabulate(self, frequency_hz: Floats) -> Complexes:
        """Z as [frequency][geometry]."""

    @property
    def family(self) -> Family:
        return _family(self.on_board(self.host) if self.departure else self)

    @property
    def reactance_range_ohm(self) -> tuple[float, float]:
        reactance_ohm = self.family.reactance_ohm
        return float(reactance_ohm.min()), float(reactance_ohm.max())

    def impedance_ohm(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        return _curves(self, np.asarray(frequency_hz, dtype=float).tobytes()).value(reactance_ohm).T

    def slope(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        return _curves(self, np.asarray(frequency_hz, dtype=float).tobytes()).slope(reactance_ohm).T


@lru_cache(maxsize=16)
def _family(cell: GeometricCell) -> Family:
    width_mm, gap_mm = np.transpose(cell.geometries)
    return Family(width_mm, gap_mm, cell.tabulate(np.array([cell.centre_ghz * 1e9]))[0].imag)


@lru_cache(maxsize=64)
def _curves(cell: GeometricCell, frequency_hz: bytes) -> ImpedanceCurves:
    """A table's rows are moved by as much as the departure moves the estimate."""
    at_hz = np.frombuffer(frequency_hz)
    impedance_ohm = cell.tabulate(at_hz)
    if cell.departure:
        impedance_ohm = impedance_ohm + cell.estimate_ohm(at_hz, cell.host, cell.departure)
        impedance_ohm -= cell.estimate_ohm(at_hz, cell.host, EXACT)
    return ImpedanceCurves(cell.family.reactance_ohm, impedance_ohm)


class PrintedCell(GeometricCell):
    """The quasi-static estimate for the paper's wire. Substrate and strip width come from the design."""

    model: Literal["printed"] = "printed"
    width_range_mm: Ascending[Millimetres] = Field(
        default=(0.9, 3.75), description="Of the capacitors, at the least gap"
    )
    gap_range_mm: Ascending[Millimetres] = Field(
        default=(0.25, 1.75), description="Of the capacitors, at the least width"
    )
    resistance_ohm: Resistance = Field(default=0.3, description="Of the copper; not estimated")

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        sizes = {
            "wire_mm": self.wire_mm,
            "plate_mm": self.plate_mm,
            "the least gap": self.gap_range_mm[0],
            "half of the least width less wire_mm": (self.width_range_mm[0] - self.wire_mm) / 2,
            "period_mm less two plates and the widest gap": (
                self.period_mm - 2 * self.plate_mm - self.gap_range_mm[1]
            ),
        }
        finest_mm = _FINEST_SHARE_OF_PERIOD * self.period_mm
        for name, size_mm in sizes.items():
            if size_mm < finest_mm * (1 - 1e-9):
                raise ValueError(
                    f"{name} is {size_mm:.3g} mm: make it at least {finest_mm:.3g} mm, 1% of period_mm"
                )
        if self.width_range_mm[1] > 3 * self.period_mm:
            raise ValueError("the widest capacitor is over three periods wide: lower width_range_mm")
        if len(self.geometries) < 2:
            raise ValueError("there is only one geometry: widen width_range_mm or gap_range_mm")
        return self

    def on_board(self, host: Host, departure: Departure = EXACT) -> Self:
        if host.strip_width_mm > 3 * self.period_mm:
            raise InputError("the strips are over three of the cell's periods wide: lower strips.width_mm")
        return super().on_board(host, departure)

    @property
    def warnings(self) -> tuple[str, ...]:
        wavelength_mm = 1e3 * float(wavelength_m(self.centre_ghz * 1e9)) / self.host.permittivity**0.5
        size = max(self.period_mm, self.width_range_mm[1]) / wavelength_mm
        found = [ESTIMATE_WARNING]
        if size > _LARGEST_IN_WAVELENGTHS:
            found.append(
                f"The cell measures {size:.2f} wavelengths in the substrate, and the estimate has been "
                f"checked only up to {_LARGEST_IN_WAVELENGTHS}: shorten cell.period_mm and "
                "cell.width_range_mm."
            )
        if (share := self.host.copper_um / 1e3 / self.finest_mm) > _THICKEST_SHARE:
            found.append(
                f"The copper's thickness is {share:.0%} of the cell's finest part, and its effect has been "
                f"checked only up to {_THICKEST_SHARE:.0%}: use thinner copper, or a coarser cell."
            )
        return tuple(found)

    @property
    def geometries(self) -> list[tuple[float, float]]:
        widths, gaps = (
            [
                sizes[0],
                *np.geomspace(*sizes, _GEOMETRIES_A_LEG)[1:-1].round(3).clip(*sizes).tolist(),
                sizes[1],
            ]
            for sizes in (self.width_range_mm, self.gap_range_mm)
        )
        return chain({(widths[0], gap) for gap in gaps} | {(width, gaps[0]) for width in widths})

    def tabulate(self, frequency_hz: Floats) -> Complexes:
        return self.resistance_ohm + self.estimate_ohm(frequency_hz, self.host, EXACT)


CellRow: TypeAlias = tuple[Millimetres, Millimetres, Gigahertz, Ohms, Ohms]
"""Width and gap in mm, frequency in GHz, R and X in ohms."""


class TableCell(Brief, GeometricCell):
    """R and X by geometry and frequency. In a design file, `file` names a cell table that fills the keys."""

    model: Literal["table"] = "table"
    source: str = Field(default="", description="The file that the rows came from")
    estimate: bool = Field(default=False, description="The rows are the quasi-static estimate")
    strip_width_mm: Millimetres | None = Field(default=None, description="That the rows hold for")
    permittivity: float | None = Field(default=None, gt=0, le=100_000, description="That the rows hold for")
    thickness_mm: Millimetres | None = Field(default=None, description="That the rows hold for")
    copper_um: float | None = Field(default=None, ge=0, le=1e4, description="That the rows hold for")
    notes: tuple[str, ...] = Field(default=(), description="Warnings from reading the file")
    rows: tuple[CellRow, ...] = Field(description="Width and gap in mm, GHz, R and X in ohms")

    def __hash__(self) -> int:
        return hash((self.centre_ghz, self.rows[:1], self.rows[-1:]))  # all rows would slow the optimiser

    def model_post_init(self, context: Any, /) -> None:
        """Until it is put on a board, it has the copper that its rows hold for."""
        self._host = replace(self._host, copper_um=self.copper_um or 0.0)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        seen: dict[tuple[float, float], list[float]] = {}
        for width_mm, gap_mm, frequency_ghz, *_ in self.rows:
            seen.setdefault((width_mm, gap_mm), []).append(frequency_ghz)
        frequencies = {row[2] for row in self.rows}
        if len(frequencies) < 2 or len(self.geometries) < 2:
            raise ValueError("a cell table needs at least two geometries at two frequencies: add rows")
        for pair, found in seen.items():
            if missing := frequencies.difference(found):
                raise ValueError(
                    f"{geometry_name(*pair)} has no row at {min(missing):g} GHz: give every geometry at "
                    "the same frequencies"
                )
            if len(found) > len(frequencies):
                twice = max(found, key=found.count)
                raise ValueError(f"{geometry_name(*pair)} is given twice at {twice:g} GHz: keep one row")
        self.family  # noqa: B018 - refuses a centre outside the table, and a reactance that turns back
        return self

    @property
    def frequency_hz(self) -> Floats:
        return np.unique([row[2] for row in self.rows]) * 1e9

    @property
    def geometries(self) -> list[tuple[float, float]]:
        return chain({row[:2] for row in self.rows})

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [ESTIMATE_WARNING] * self.estimate + list(self.notes)
        if unused := len({row[:2] for row in self.rows}) - len(self.geometries):
            found.append(
                f"{unused} geometries of the cell table are not used: only the gaps at the least width and "
                "the widths at the least gap are."
            )
        if (least := min(row[3] for row in self.rows)) < 0:
            found.append(
                f"The cell table has a negative resistance ({least:.3g} Ω), so efficiencies may be too high."
            )
        if self.departure:
            found.append(
                "The cell table holds for exact etching on its own substrate. What the etch and the "
                "permittivity change is taken from the quasi-static estimate."
            )
        if self.copper_um is None and self.host.copper_um:
            found.append(
                f"The cell table does not state its copper_um, so it is taken to hold for the design's "
                f"{self.host.copper_um:g} µm. If thin sheets were simulated, add that column with 0."
            )
        return tuple(found)

    def assumed_wire(self, by: str) -> list[str]:
        """A warning if the table leaves out a size of its wire. `by` is what assumes one, with its verb."""
        unstated = [name for name in vars(self.wire) if name not in self.model_fields_set]
        assumed = ", ".join(f"{name} = {getattr(self, name):g}" for name in unstated)
        return [
            f"The cell table does not say how its wire is drawn, so {by} {assumed}. If the simulated cell "
            "was different, add these columns to the table."
        ] * bool(unstated)

    def on_board(self, host: Host, departure: Departure = EXACT) -> Self:
        keys = {"strip_width_mm": "strips.width_mm", "permittivity": "board.permittivity"}
        for name, key in (keys | {"thickness_mm": "board.thickness_mm"}).items():
            stated, actual = getattr(self, name), getattr(host, name)
            if stated is not None and abs(stated - actual) > 1e-3 * actual:
                raise InputError(
                    f"the cell table holds for {name} = {stated:g}, but {key} is {actual:g}: make them "
                    "equal, or use a table for this board"
                )
        return super().on_board(host, departure)

    def tabulate(self, frequency_hz: Floats) -> Complexes:
        """A spline through f·Z, which is exact for a series RLC. It never extrapolates.

        Rows for copper of another thickness are moved by as much as that moves the estimate.
        """
        from scipy.interpolate import CubicSpline

        known_hz = self.frequency_hz
        outside = (frequency_hz < known_hz[0] * (1 - 1e-9)) | (frequency_hz > known_hz[-1] * (1 + 1e-9))
        if outside.any():
            raise InputError(
                f"The cell table{self.source and ' '}{self.source} covers {known_hz[0] / 1e9:g} to "
                f"{known_hz[-1] / 1e9:g} GHz and is needed at {frequency_hz[outside][0] / 1e9:g} GHz: extend "
                "the table, or keep the band, cell.centre_ghz and the frequencies asked for within it."
            )
        by_geometry: dict[tuple[float, float], list[complex]] = {}
        for row in sorted(self.rows):
            by_geometry.setdefault(row[:2], []).append(complex(*row[3:]))
        known = np.transpose([by_geometry[pair] for pair in self.geometries])
        if self.copper_um is not None and self.copper_um != self.host.copper_um:
            simulated = replace(self.host, copper_um=self.copper_um)
            known += self.estimate_ohm(known_hz, self.host, EXACT)
            known -= self.estimate_ohm(known_hz, simulated, EXACT)
        return CubicSpline(known_hz, known * known_hz[:, None])(frequency_hz) / frequency_hz[:, None]


def _model_of(cell: Any) -> str:
    model = cell.get("model") if isinstance(cell, dict) else getattr(cell, "model", None)
    return "capacitive" if model is None else str(model)


Cell: TypeAlias = Annotated[
    Annotated[CapacitiveCell, Tag("capacitive")]
    | Annotated[RlcCell, Tag("rlc")]
    | Annotated[PrintedCell, Tag("printed")]
    | Annotated[TableCell, Tag("table")],
    Discriminator(_model_of),
]
