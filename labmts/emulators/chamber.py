"""The emulated chamber: S21 from the predictor's currents, with echoes, cables, drift and noise."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import get_args

import numpy as np

from labmts.analysis.calibration.horn import horn_aperture, horn_optics, pyramidal_horn
from labmts.analysis.radar import link_of
from labmts.formats.config import load_design
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.link import Link
from labmts.model.radiation import from_db, horn_angles_deg, to_db, wavelength_m, wavenumber
from labmts.model.settings.emulation import Emulation
from labmts.model.setup import Placement, Scene, Setup
from labmts.model.tables import required
from labmts.mom import BoardResponse, LitBoard, TurnedBoard
from labmts.mom.horns import face_to_face

DEMO_DESIGN = Path(__file__).with_name("demo_design.toml")
_CLOSEST_HORNS_M = 0.1
_DRIFT_SWEEPS = 100


@lru_cache(maxsize=2)
def _response(board: Design | tuple[float, float], frequencies: bytes) -> BoardResponse:
    """A design, or a plate's length and width. Chambers that hold the same board share the solution."""
    frequency_hz = np.frombuffer(frequencies)
    if isinstance(board, Design):
        return BoardResponse(board, frequency_hz, width="finite")
    return BoardResponse.plate(*board, frequency_hz)


def made_board(design: Design, truth: Emulation) -> Design:
    """The board that stands in the chamber."""
    board, count = truth.board, design.strips.count
    if keys := board.model_dump(exclude={"scatter_percent", "reversed"}, exclude_none=True):
        try:
            design = design.as_made(**keys)
        except InputError as error:
            raise InputError(f"[emulator.board] does not suit the emulator's design. {error}") from None
    if board.scatter_percent:
        errors = np.random.default_rng([truth.seed, 1]).normal(0, board.scatter_percent / 100, count)
        design = design.with_reactances(design.reactance_ohm * np.exp(errors))
    if board.reversed:
        design = design.with_reactances(design.reactance_ohm[::-1]).as_made(
            open_strips=[count + 1 - strip for strip in design.fabrication.open_strips],
            shorted_strips=[count + 1 - strip for strip in design.fabrication.shorted_strips],
        )
    return design


def _amplitude(level_db: float | None) -> float:
    return 0.0 if level_db is None else float(from_db(level_db / 2))


class Chamber:
    """What a VNA would see. Set `scene` and `layout`, the horns' placement, as the operator changes them.

    `lean_deg` is the sample's true lean, which an operator who aligns it changes. Drift starts afresh with
    each scene, as after a new calibration.
    """

    def __init__(self, setup: Setup, design: Design | None = None) -> None:
        self.scene: Scene = "sample"
        self.layout: Placement = "main"
        self.design = made_board(design or load_design(setup.emulator.design or DEMO_DESIGN), setup.emulator)
        self._setup, self._truth = setup, setup.emulator
        self.lean_deg = (setup.geometry.lean_deg if setup.geometry else 0.0) + setup.emulator.errors.lean_deg
        self._random = np.random.default_rng(setup.emulator.seed)
        self._sweeps: dict[Scene, int] = {}
        self._state: tuple[bytes, float] | None = None
        self._links: dict[Placement, Link] = {}
        self._lit: dict[Scene, dict[Placement, LitBoard | TurnedBoard]] = {}

    def gain_dbi(self, frequency_hz: Floats) -> Floats:
        """The horns' true gain."""
        if self._truth.gain_dbi is not None:
            return np.full_like(frequency_hz, self._truth.gain_dbi)
        if self._setup.horn.pyramidal:
            return pyramidal_horn(self._setup.horn.pyramidal, frequency_hz).gain_dbi
        return 20 + to_db((frequency_hz / 10e9) ** 1.8)

    def measure(self, frequency_hz: Floats, arm_deg: float) -> Complexes:
        """One sweep, with fresh noise."""
        truth, frequency_hz = self._truth, np.asarray(frequency_hz, dtype=float)
        distinct_hz, order = np.unique(frequency_hz, return_inverse=True)
        if self.scene == "friis":
            s21 = self._face_to_face(distinct_hz)[order]
        else:
            s21 = self._bistatic(distinct_hz, arm_deg + truth.errors.angle_deg)[order]
        self._sweeps[self.scene] = sweeps = self._sweeps.get(self.scene, -1) + 1
        age = sweeps / _DRIFT_SWEEPS
        lag = 2 * np.pi * truth.cable_delay_ns * 1e-9 - age * np.radians(truth.drift_deg) / 10e9
        noise = self._random.normal(size=(len(frequency_hz), 2)) @ np.array([1, 1j]) / np.sqrt(2)
        cables = _amplitude(age * truth.drift_db) * np.exp(-1j * lag * frequency_hz)
        return s21 * cables + _amplitude(truth.noise_db) * noise

    def _face_to_face(self, frequency_hz: Floats) -> Complexes:
        horn, truth = self._setup.horn, self._truth
        taped_m = required(horn.friis_range_m, "horn.friis_range_m", "The emulated chamber")
        range_m = taped_m + 2 * (horn_optics(horn, frequency_hz).phase_centre_m + truth.errors.phase_centre_m)
        k = wavenumber(frequency_hz)
        direct = from_db(self.gain_dbi(frequency_hz)) * wavelength_m(frequency_hz) / (4 * np.pi * range_m)
        aperture = horn_aperture(horn, frequency_hz)
        near_field = face_to_face(aperture, k, range_m) if aperture else 1.0
        by_wall = _amplitude(truth.wall_echo_db) * np.exp(-2j * k * truth.wall_distance_m)
        return np.asarray((direct * near_field + by_wall) * np.exp(-1j * k * range_m), dtype=complex)

    def _link(self, frequency_hz: Floats, placement: Placement) -> Link:
        geometry = required(self._setup.geometry, "[geometry]", "The emulated chamber")
        link = link_of(geometry, placement, self._setup.horn, frequency_hz, self.gain_dbi(frequency_hz))
        errors = self._truth.errors
        tx_error_m, rx_error_m = {
            "main": (errors.tx_range_m, errors.rx_range_m),
            "diagonal": (errors.diagonal_tx_range_m, errors.diagonal_rx_range_m),
        }[placement]
        return replace(
            link,
            tx_range_m=link.tx_range_m + tx_error_m + errors.phase_centre_m,
            rx_range_m=link.rx_range_m + rx_error_m + errors.phase_centre_m,
            offset_y_m=errors.offset_along_m,
            offset_z_m=errors.offset_normal_m,
            lean_deg=self.lean_deg,
        )

    def _board(self) -> Design | tuple[float, float]:
        if self.scene != "plate":
            return self.design
        settings, sample, board = self._setup.analysis, self._setup.sample, self.design.board
        return (
            (settings.plate_length_mm or sample.length_mm or board.length_mm) / 1e3,
            (settings.plate_width_mm or sample.width_mm or board.width_mm) / 1e3,
        )

    def _bistatic(self, frequency_hz: Floats, angle_deg: float) -> Complexes:
        if (state := (frequency_hz.tobytes(), self.lean_deg)) != self._state:
            self._links = {
                placement: self._link(frequency_hz, placement) for placement in get_args(Placement)
            }
            self._state, self._lit = state, {}
        echoes = self._echoes(frequency_hz, self._links[self.layout], angle_deg)
        if self.scene == "background":
            return echoes
        turn_deg = self._truth.errors.turn_deg
        if self.scene not in self._lit:
            turned = [replace(link, tx_deg=link.tx_deg - turn_deg) for link in self._links.values()]
            lit = _response(self._board(), state[0]).swept(turned)
            self._lit[self.scene] = dict(zip(self._links, lit, strict=True))
        return self._lit[self.scene][self.layout].s21(angle_deg - turn_deg)[:, 0] + echoes

    def _echoes(self, frequency_hz: Floats, link: Link, angle_deg: float) -> Complexes:
        """Straight from horn to horn, and by way of the wall behind the sample. Points are z + jy."""
        truth, k = self._truth, wavenumber(frequency_hz)
        arm_deg = angle_deg if link.separation_deg is None else 0.0  # a turntable moves no horn
        tx_rad, rx_rad = np.radians(horn_angles_deg(arm_deg, link.tx_deg, link.separation_deg))
        tx, rx = link.tx_range_m * np.exp(1j * tx_rad), link.rx_range_m * np.exp(1j * rx_rad)
        straight_m = np.maximum(np.abs(tx - rx), _CLOSEST_HORNS_M)
        by_wall_m = np.abs(tx + rx.conj() + 2 * truth.wall_distance_m)
        leakage = _amplitude(truth.leakage_db) / straight_m * np.exp(-1j * k * straight_m)
        return leakage + _amplitude(truth.wall_echo_db) * np.exp(-1j * k * by_wall_m)
