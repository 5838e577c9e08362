"""A whole emulated bench: a VNA, a stage and a surface on loopback sockets, in one chamber."""

import math
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from labmts.drivers.registry import load_driver
from labmts.drivers.stages.position_record import PositionRecord, load_record, save_record
from labmts.drivers.surfaces.opensourceris import BAUD
from labmts.emulators.analyser import EmulatedAnalyser
from labmts.emulators.controller import EmulatedController
from labmts.emulators.families import STAGES, SURFACES, VNAS
from labmts.emulators.faults import STAGE_FAULTS, SURFACE_FAULTS, Fault, PendingFaults
from labmts.emulators.mechanism import Mechanism
from labmts.emulators.server import HOST, LoopbackServer
from labmts.emulators.surfaces.opensourceris import EmulatedOpenSourceRis
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.instruments import EMULATOR, StageSettings, VnaSettings
from labmts.model.sets.cases import INCIDENCE, POLARISATION, STATE, lit_from
from labmts.model.sets.conditions import Conditions
from labmts.model.settings.surface import CALLBACK, MANUAL, SurfaceSettings
from labmts.model.setup import Geometry, Placement, Scene, Setup

T = TypeVar("T")

_COMPUTING_S = 300.0
"""Allowed for the chamber to solve the board on a new frequency axis."""
_LATE = 1.5
"""A late reply takes this many time-outs."""
_START_CLEARANCE_DEG = 30.0


class ChamberModel(Protocol):
    """One that has an attribute `conditions` is told the true ones before each sweep."""

    scene: Scene
    layout: Placement

    def measure(self, frequency_hz: Floats, arm_deg: float) -> Complexes: ...


class EmulatedBench:
    """Serves whichever of the setup's instruments say "emulator", while its `with` block lasts.

    `collisions` describes each stop in the blind zone of the horns' placement, unless an injected fault
    caused it, and each crossing that the setup forbids, unless `way_clear` is set. With `unattended`, the
    horns go to the diagonal by themselves whenever the arm is at one of its angles.

    `incidence_deg`, `polarisation` and `state` are what the operator or a script has made true, where the
    setup does not say. An emulated surface has its own state.
    """

    def __init__(
        self,
        setup: Setup,
        chamber: ChamberModel | None = None,
        *,
        unattended: bool = False,
        vna_port: int = 0,
        stage_port: int = 0,
        surface_port: int = 0,
    ) -> None:
        self.setup = setup
        self.vna_settings, self.stage_settings = setup.vna, setup.stage
        self.vna: EmulatedAnalyser | None = None
        self.stage: EmulatedController | None = None
        self.surface_settings = setup.surface
        self.surface: EmulatedOpenSourceRis | None = None
        self.way_clear = False
        self.incidence_deg: float | None = None
        self.polarisation: str | None = None
        self.state: str | None = None
        self._chamber, self._unattended = chamber, unattended
        self._ports = vna_port, stage_port, surface_port
        self._pending = PendingFaults()
        self._collisions: list[str] = []
        self._hand_record: Path | None = None
        self._measuring = threading.Lock()
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            if self.setup.vna is not None and self.setup.vna.resource == EMULATOR:
                self.vna_settings = self._serve_vna(self.setup.vna, resources)
            stage = self.setup.stage
            if stage is not None and (stage.port == EMULATOR or (self.vna and stage.driver == "manual")):
                self.stage_settings = self._serve_stage(stage, resources)
            surface = self.setup.surface
            if surface is not None and surface.port == EMULATOR and surface.driver not in (MANUAL, CALLBACK):
                self.surface_settings = self._serve_surface(surface, resources)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def chamber(self) -> ChamberModel:
        if self._chamber is None:
            from labmts.emulators.case_chamber import CaseChamber

            self._chamber = CaseChamber(self.setup)
        return self._chamber

    @property
    def geometry(self) -> Geometry | None:
        """With the transmitter where it truly is."""
        geometry = self.setup.geometry
        return (
            geometry
            if geometry is None or self.incidence_deg is None
            else lit_from(geometry, self.incidence_deg)
        )

    @property
    def conditions(self) -> Conditions:
        """The true ones."""
        state = self.surface.state if self.surface else self.state
        true = {INCIDENCE: self.incidence_deg, POLARISATION: self.polarisation, STATE: state}
        return Conditions({name: value for name, value in true.items() if value is not None})

    @property
    def arm_deg(self) -> float:
        """The true angle. Without an emulated stage, the arm stays where it starts."""
        settings = self.stage_settings
        if settings is not None and self.stage is not None:
            return round(settings.arm_deg(self.stage.mechanism.true_deg), 9) + 0.0
        if settings is not None and self._hand_record and (span := load_record(self._hand_record).span_deg):
            return settings.arm_deg(span[1])
        return self._start_deg()

    @property
    def collisions(self) -> list[str]:
        _ = self.arm_deg  # a move that has run its time is judged when someone next looks
        return list(self._collisions)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Those that this bench can suffer and a driver can notice."""
        of_vna = self.vna.possible_faults if self.vna else ()
        return of_vna + (STAGE_FAULTS if self.stage else ()) + (SURFACE_FAULTS if self.surface else ())

    @property
    def struck(self) -> list[Fault]:
        return list(self._pending.struck)

    def inject(self, fault: Fault | str) -> None:
        if fault not in self.faults and not (self.stage and fault == Fault.STAGE_LOST_STEPS):
            raise InputError(f"This bench cannot suffer {fault}. Choose from {', '.join(self.faults)}.")
        self._pending.add(Fault(fault))

    def measure(self, frequency_hz: Floats) -> Complexes:
        """One sweep of the chamber, with the arm where it truly is."""
        with self._measuring:
            arm_deg = self.arm_deg
            self._follow_arm(arm_deg)
            if self.surface:
                self.surface.during_sweep()
            if hasattr(self.chamber, "conditions"):
                self.chamber.conditions = self.conditions
            return self.chamber.measure(frequency_hz, arm_deg)

    def _serve_vna(self, settings: VnaSettings, resources: ExitStack) -> VnaSettings:
        family = _family(VNAS, "vna", "pna" if settings.driver == "auto" else settings.driver)
        _ = self.chamber  # so that a bad design is reported now, and not as the VNA's error
        self.vna = family(
            self.measure,
            time_scale=self.setup.emulator.time_scale,
            faults=self._pending,
            late_s=_LATE * settings.timeout_s,
        )
        geometry = self.setup.geometry
        self.vna.monostatic = geometry is not None and geometry.fixed_separation_deg == 0
        resources.callback(self.vna.engine.abort)
        server = LoopbackServer(self.vna.serve, self._ports[0])
        resources.callback(server.close)
        changes = {
            "resource": f"TCPIP0::{HOST}::{server.port}::SOCKET",
            "visa_library": "@py",
            "sweep_margin_s": max(settings.sweep_margin_s, _COMPUTING_S),
        }
        return settings.model_copy(update=changes)

    def _serve_stage(self, settings: StageSettings, resources: ExitStack) -> StageSettings:
        folder = resources.enter_context(
            tempfile.TemporaryDirectory(prefix="labmts-", ignore_cleanup_errors=True)
        )
        changes: dict[str, Any] = {"position_file": Path(folder, "position.json")}
        if settings.driver == "gs232" and settings.zero_offset_deg == 0:
            changes["zero_offset_deg"] = -180.0 * settings.sign  # it counts from 0 to 360
        settings = settings.model_copy(update=changes)
        start_deg = settings.stage_deg(self._start_deg())
        if settings.driver == "manual":  # the emulated operator turns the arm to whatever was last confirmed
            self._hand_record = changes["position_file"]
            save_record(PositionRecord(span_deg=(start_deg, start_deg)), changes["position_file"])
            return settings
        family = _family(STAGES, "stage", settings.driver)
        time_scale = self.setup.emulator.time_scale
        self.stage = family(
            Mechanism(start_deg, time_scale=time_scale, faults=self._pending, on_travel=self._judge_travel),
            units_per_deg=settings.units_per_deg,
            axis=settings.axis,
            address=settings.address,
            late_s=_LATE * settings.timeout_s,
        )
        driver = load_driver("stage", settings.driver)
        self.stage.garbles = settings.baud not in (None, *driver.bauds)
        server = LoopbackServer(self.stage.serve, self._ports[1])
        resources.callback(server.close)
        changes = {
            "port": f"socket://{HOST}:{server.port}",
            "units_per_deg": settings.units_per_deg
            or (None if family.tells_scale else self.stage.units_per_deg),
            "poll_s": settings.poll_s or max(driver.poll_s * time_scale, 0.001),
        }
        return settings.model_copy(update=changes)

    def _serve_surface(self, settings: SurfaceSettings, resources: ExitStack) -> SurfaceSettings:
        self.surface = _family(SURFACES, "surface", settings.driver)(
            self._pending, _LATE * settings.timeout_s
        )
        self.surface.garbles = settings.baud not in (None, BAUD)
        server = LoopbackServer(self.surface.serve, self._ports[2])
        resources.callback(server.close)
        return settings.model_copy(update={"port": f"socket://{HOST}:{server.port}"})

    def _start_deg(self) -> float:
        """Well clear of the transmitter, on the target's side of it, and within the limits."""
        geometry, target_deg = self.setup.geometry, self.setup.sample.target_deg
        tx_deg, blind_deg = (geometry.tx_deg, geometry.blind_deg) if geometry else (0.0, 0.0)
        low, high = self.setup.stage.limits_deg if self.setup.stage else (-90.0, 90.0)
        side = 1 if target_deg is not None and target_deg > tx_deg else -1
        clearance_deg = max(_START_CLEARANCE_DEG, blind_deg + 1)
        places = [min(max(round(tx_deg + way * clearance_deg), low), high) for way in (side, -side)]
        return float(next((place for place in places if abs(place - tx_deg) >= blind_deg), places[0]))

    def _follow_arm(self, arm_deg: float) -> None:
        if self._unattended and (geometry := self.geometry):
            near = any(abs(arm_deg - angle) < 0.25 for angle in geometry.diagonal_angles_deg)
            self.chamber.layout = "diagonal" if near else "main"

    def _judge_travel(self, start: float, end: float, faulted: bool) -> None:
        geometry, settings = self.geometry, self.stage_settings
        if geometry is None or geometry.sample_turns or settings is None:
            return
        start_deg, end_deg = settings.arm_deg(start), settings.arm_deg(end)
        self._follow_arm(end_deg)
        placement = "main" if self._chamber is None else self._chamber.layout
        blind_deg = geometry.of(placement).blind_deg - settings.tolerance_deg
        if abs(math.remainder(end_deg - geometry.tx_deg, 360)) < blind_deg and not faulted:
            self._collisions.append(f"The arm stopped at {end_deg:g}°, in the {placement} pass's blind zone.")
        low, high = sorted((angle_deg - geometry.tx_deg) / 360 for angle_deg in (start_deg, end_deg))
        crossed = math.floor(low) + 1 < high
        if crossed and not (geometry.may_cross_blind_zone or self.way_clear):
            self._collisions.append(f"The arm crossed the transmitter, from {start_deg:g}° to {end_deg:g}°.")


def _family(families: dict[str, T], kind: str, name: str) -> T:
    if name not in families:
        raise InputError(
            f"There is no emulator for {kind}.driver = {name!r}. Choose from {', '.join(families)}."
        )
    return families[name]
