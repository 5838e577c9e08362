"""The tests that every driver must pass, ours or a lab's own.

Subclass `VnaContract`, `StageContract` or `SurfaceContract` in a pytest file, under a name that starts with
Test, and give it a fixture called `rig`. On hardware, the VNA's tests turn the RF on, the stage's tests move
the arm, and the surface's tests change its state.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from threading import Event

import numpy as np

from labmts.drivers.registry import open_stage, open_surface, open_vna
from labmts.model.errors import InputError, InstrumentError, Stopped
from labmts.model.instruments import StageSettings, VnaSettings
from labmts.model.settings.surface import SurfaceSettings

__all__ = ["StageContract", "StageRig", "SurfaceContract", "SurfaceRig", "VnaContract", "VnaRig"]

_STOP_AFTER_S = 0.1


@dataclass(frozen=True)
class VnaRig:
    """`panel` returns whatever must be as it was after `close`, read by some other way than the driver."""

    settings: VnaSettings
    panel: Callable[[], object] = lambda: None


@dataclass(frozen=True)
class StageRig:
    """The arm moves between the two `angles_deg`, which must be safe and at least half a second apart.

    `true_deg` reads the arm's angle by some other way than the driver, if there is one.
    """

    settings: StageSettings
    angles_deg: tuple[float, float]
    true_deg: Callable[[], float] | None = None


@dataclass(frozen=True)
class SurfaceRig:
    """`settings.states` lists two states or more, and the first is not the one that a reset leaves.

    `true_state` reads the surface by some other way than the driver, in the form of `read_state`. `reset`
    cuts its power for a moment. Give each if there is a way.
    """

    settings: SurfaceSettings
    true_state: Callable[[], str] | None = None
    reset: Callable[[], None] | None = None

    @property
    def states(self) -> list[str]:
        settings = list((self.settings.states or {}).values())
        _require(len(settings) > 1, "the rig's settings list fewer than two states")
        return settings


class VnaContract:
    def test_opening_identifies_and_changes_nothing(self, rig: VnaRig) -> None:
        before = rig.panel()
        with closing(open_vna(rig.settings)) as vna:
            _require(bool(vna.identity.strip()), "identity is empty")
            _require(rig.panel() == before, "opening changed the instrument")

    def test_settings_are_read_back(self, rig: VnaRig) -> None:
        wanted = rig.settings
        with closing(open_vna(wanted)) as vna:
            state = vna.configure(wanted)
        axis_hz = 1e9 * np.linspace(wanted.start_ghz, wanted.stop_ghz, wanted.points)
        _require(state.frequency_hz.shape == axis_hz.shape, "the axis has the wrong length")
        _require(np.allclose(state.frequency_hz, axis_hz, rtol=0, atol=10), "the axis is off by over 10 Hz")
        _require((state.parameter, state.averages) == (wanted.parameter, wanted.averages), f"got {state}")
        _require(state.sweep_time_s > 0, "the sweep time is not positive")
        as_asked = (state.if_bandwidth_hz, state.power_dbm) == (wanted.if_bandwidth_hz, wanted.power_dbm)
        _require(as_asked or bool(state.warnings), "a setting differs from that asked for, with no warning")

    def test_every_sweep_is_fresh(self, rig: VnaRig) -> None:
        with closing(open_vna(rig.settings)) as vna:
            state = vna.configure(rig.settings)
            first, second = vna.sweep(Event()), vna.sweep(Event())
        _require(first.shape == second.shape == state.frequency_hz.shape, "a trace does not fit the axis")
        _require(first.dtype == np.complex128 and bool(np.isfinite(first).all()), "a trace is not complex")
        _require(not np.array_equal(first, second), "two traces have the same noise, so one is stale")

    def test_stop_abandons_a_long_sweep(self, rig: VnaRig) -> None:
        slow = rig.settings.model_copy(update={"averages": 999, "if_bandwidth_hz": 10.0})
        with closing(open_vna(slow)) as vna:
            vna.configure(slow)
            with _stopped_soon() as stop:
                vna.sweep(stop)
            state = vna.configure(rig.settings)
            _require(len(vna.sweep(Event())) == len(state.frequency_hz), "it does not sweep after a stop")

    def test_reconnect_keeps_the_settings(self, rig: VnaRig) -> None:
        with closing(open_vna(rig.settings)) as vna:
            state = vna.configure(rig.settings)
            vna.reconnect()
            _require(len(vna.sweep(Event())) == len(state.frequency_hz), "the axis changed")

    def test_close_restores_the_instrument(self, rig: VnaRig) -> None:
        before = rig.panel()
        with closing(open_vna(rig.settings)) as vna:
            vna.configure(rig.settings)
            vna.sweep(Event())
            vna.reconnect()
        vna.close()
        _require(rig.panel() == before, f"it was {before}, and is left {rig.panel()}")


class StageContract:
    def test_opening_identifies_and_moves_nothing(self, rig: StageRig) -> None:
        before = rig.true_deg() if rig.true_deg else None
        with closing(open_stage(rig.settings)) as stage:
            _require(bool(stage.identity.strip()), "identity is empty")
            _require(
                stage.resolution_deg > 0 and stage.speed_deg_s > 0, "resolution or speed is not positive"
            )
            _require_at(rig, stage.position_deg(), stage.position_deg() if before is None else before)

    def test_a_move_ends_at_rest_on_target(self, rig: StageRig) -> None:
        with closing(open_stage(rig.settings)) as stage:
            for angle_deg in (*rig.angles_deg, rig.angles_deg[1]):
                _require_at(rig, stage.move_to(angle_deg, Event()), angle_deg)
                _require_at(rig, stage.position_deg(), angle_deg)

    def test_a_target_beyond_the_limits_is_refused(self, rig: StageRig) -> None:
        low, high = sorted(rig.angles_deg)
        middle = round((low + high) / 2)
        with closing(open_stage(rig.settings.model_copy(update={"limits_deg": (low, middle)}))) as stage:
            before = stage.position_deg()
            for angle_deg in (high, math.nan):
                with _raises(InputError):
                    stage.move_to(angle_deg, Event())
            _require_at(rig, stage.position_deg(), before)

    def test_stop_halts_a_move(self, rig: StageRig) -> None:
        start, end = rig.angles_deg
        with closing(open_stage(rig.settings)) as stage:
            stage.move_to(start, Event())
            with _stopped_soon() as stop:
                stage.move_to(end, stop)
            halted = stage.position_deg()
            time.sleep(_STOP_AFTER_S)
            _require(abs(halted - end) > rig.settings.tolerance_deg, "the arm went on to its target")
            _require_at(rig, stage.position_deg(), halted, stage.resolution_deg)
            _require_at(rig, stage.move_to(start, Event()), start)

    def test_reconnect_keeps_the_position(self, rig: StageRig) -> None:
        with closing(open_stage(rig.settings)) as stage:
            reached = stage.move_to(rig.angles_deg[0], Event())
            stage.reconnect()
            _require_at(rig, stage.position_deg(), reached)

    def test_a_declared_position_outlives_the_connection(self, rig: StageRig) -> None:
        here, declared = rig.angles_deg
        with closing(open_stage(rig.settings)) as stage:
            stage.move_to(here, Event())
            stage.set_position(declared)
        with closing(open_stage(rig.settings)) as stage:
            try:
                kept = stage.doubt is not None or abs(stage.position_deg() - declared) < stage.resolution_deg
            finally:
                stage.set_position(here)
            _require(kept, "the declared position was forgotten, and no doubt was raised")
            _require_at(rig, stage.position_deg(), here)


class SurfaceContract:
    def test_opening_identifies_and_changes_nothing(self, rig: SurfaceRig) -> None:
        before = rig.true_state and rig.true_state()
        with closing(open_surface(rig.settings)) as surface:
            _require(bool(surface.identity.strip()), "identity is empty")
            readings = {surface.reading_for(setting) for setting in rig.states}
            _require(len(readings) == len(rig.states), "two states would read alike")
        _require((rig.true_state and rig.true_state()) == before, "opening changed the state")

    def test_each_state_is_set_and_read_back(self, rig: SurfaceRig) -> None:
        with closing(open_surface(rig.settings)) as surface:
            for setting in (*rig.states, rig.states[-1], rig.states[0]):
                surface.set_state(setting, Event())
                wanted, read = surface.reading_for(setting), surface.read_state(Event())
                _require(read in (wanted, None), f"it reads {read}, not {wanted}")
                true = rig.true_state() if rig.true_state else wanted
                _require(true == wanted, f"the surface holds {true}, not {wanted}")

    def test_the_reading_comes_from_the_surface(self, rig: SurfaceRig) -> None:
        first, second, *_ = rig.states
        with closing(open_surface(rig.settings)) as surface:
            surface.set_state(first, Event())
            if rig.reset:
                rig.reset()
                with suppress(InstrumentError):
                    _require(surface.read_state(Event()) != surface.reading_for(first), "a reset goes unseen")
            surface.reconnect()
            surface.set_state(second, Event())
            read = surface.read_state(Event())
            _require(read in (surface.reading_for(second), None), f"after reconnecting it reads {read}")
        surface.close()


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise AssertionError(f"The driver breaks the contract: {complaint}.")


def _require_at(rig: StageRig, read_deg: float, expected_deg: float, slack_deg: float = 0.0) -> None:
    tolerance_deg = max(rig.settings.tolerance_deg, slack_deg)
    _require(abs(read_deg - expected_deg) <= tolerance_deg, f"it reads {read_deg}°, not {expected_deg}°")
    if rig.true_deg:
        true_deg = rig.true_deg()
        _require(
            abs(true_deg - expected_deg) <= tolerance_deg, f"the arm is at {true_deg}°, not {expected_deg}°"
        )


@contextmanager
def _raises(kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind:
        return
    _require(False, f"{kind.__name__} was not raised")


@contextmanager
def _stopped_soon() -> Iterator[Event]:
    stop = Event()
    timer = threading.Timer(_STOP_AFTER_S, stop.set)
    timer.start()
    try:
        with _raises(Stopped):
            yield stop
    finally:
        timer.cancel()
