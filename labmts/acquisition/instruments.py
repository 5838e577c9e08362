"""The connected instruments, and the chamber around them."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from labmts.acquisition.arm import Arm
from labmts.acquisition.chamber.aim import Aim
from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.route import Route
from labmts.acquisition.planning.schedule import Timetable
from labmts.acquisition.prompts import Prompt
from labmts.acquisition.retry import with_retries
from labmts.acquisition.surface_session import SurfaceSession
from labmts.acquisition.vna_session import VnaSession
from labmts.drivers.protocols import VnaState
from labmts.model.errors import InputError
from labmts.model.instruments import EMULATOR
from labmts.model.setup import Placement, Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required

_GAINS = {"gain", "datasheet", "known_gain"}


class Instruments:
    """Use it from one thread at a time."""

    def __init__(self, chamber_state: ChamberState) -> None:
        self.chamber_state = chamber_state
        self._vna_session: VnaSession | None = None
        self._arm: Arm | None = None
        self._surface_session: SurfaceSession | None = None
        self._operator = Operator()

    def attach(self, instrument: VnaSession | Arm | SurfaceSession) -> None:
        if isinstance(instrument, Arm):
            self._arm = instrument
        elif isinstance(instrument, SurfaceSession):
            self._surface_session = instrument
        else:
            self._vna_session = instrument

    @property
    def setup(self) -> Setup:
        return self.chamber_state.setup

    @property
    def placement(self) -> Placement | None:
        """Where the horns stand, or None if the operator has yet to confirm it."""
        return self.chamber_state.placement

    @property
    def vna_session(self) -> VnaSession:
        return required(self._vna_session, "[vna]", "Taking a trace")

    @property
    def arm(self) -> Arm:
        return required(self._arm, "[stage]", "Turning the arm")

    @property
    def surface_session(self) -> SurfaceSession:
        return required(self._surface_session, "surface.states", "Setting a state")

    @property
    def surface_identity(self) -> str | None:
        return None if self._surface_session is None else self._surface_session.surface.identity

    @property
    def vna_identity(self) -> str | None:
        return None if self._vna_session is None else self._vna_session.vna.identity

    @property
    def stage_identity(self) -> str | None:
        return None if self._arm is None else self._arm.stage.identity

    @property
    def vna_state(self) -> VnaState:
        """The settings as read back. The first use applies them."""
        return self.vna_session.ready(required(self.setup.vna, "[vna]", "Taking a trace"))

    @property
    def dwell_s(self) -> float:
        """The time spent standing at one angle."""
        return self.arm.settings.settle_s + self.vna_state.sweep_time_s * self.vna_state.averages

    def timetable(self, routes: Iterable[Route], *, states: bool) -> Timetable:
        settle_s = self.setup.surface.settle_s if states and self.setup.surface else 0.0
        return Timetable(
            routes, self.arm.stage.speed_deg_s, self.dwell_s + settle_s, self.arm.settings.settle_s
        )

    def in_state(self, state: str | None) -> AbstractContextManager[None]:
        """Hold the surface in a state of the setup's, if one is named, and prove it afterwards."""
        if state is None or self.setup.surface is None:
            return nullcontext()
        return self.surface_session.holding(state, self.setup.surface, self._operator)

    def position_deg(self) -> float:
        return self.arm.position_deg()

    def adopt(self, setup: Setup) -> None:
        """Go on with an edited setup, unless the edit calls for connecting again."""
        old = self.setup
        changed = ["stage"] if setup.stage != old.stage else []
        if _link(setup) != _link(old):
            changed.append("vna")
        if _surface_link(setup) != _surface_link(old):
            changed.append("surface")
        if EMULATOR in (old.vna and old.vna.resource, old.stage and old.stage.port):
            changed += [key for key in ("geometry", "emulator") if getattr(setup, key) != getattr(old, key)]
            if setup.horn.model_dump(exclude=_GAINS) != old.horn.model_dump(exclude=_GAINS):
                changed.append("horn")
        if changed:
            raise InputError(f"[{changed[0]}] has changed since the bench was connected: connect again.")
        self.chamber_state.setup = setup

    @contextmanager
    def run_by(self, operator: Operator) -> Iterator[None]:
        """One job. However it ends, the arm is left at rest."""
        self._operator = operator
        try:
            yield
        finally:
            self._operator = Operator()
            self.chamber_state.take_aim(Aim())
            if self._surface_session:
                self._surface_session.lapse()
            if self._arm:
                self._arm.halt()

    def hand_prompt(self, message: str) -> Prompt:
        title = f"Turn the {self.setup.moving_part}"
        return Prompt("turn_by_hand", title, message, needs_person=not self.chamber_state.rehearsal)

    def ask_to_turn(self, message: str) -> bool:
        """The manual stage's way to the operator of the job in hand."""
        self._operator.ask(self.hand_prompt(message))
        return True

    def state_prompt(self, message: str) -> Prompt:
        return Prompt("state", "Set the surface", message, needs_person=not self.chamber_state.rehearsal)

    def ask_to_set(self, message: str) -> bool:
        """The manual surface's way to the operator of the job in hand."""
        self._operator.ask(self.state_prompt(message))
        return True

    def trace(self, operator: Operator) -> Sweep:
        """One fresh trace of whatever stands in the chamber."""

        def take() -> Sweep:
            state = self.vna_state
            s21 = self.vna_session.sweep(operator.control.stopping)
            return Sweep(
                state.frequency_hz, None, s21[:, None], parameter=state.parameter, warnings=state.warnings
            )

        return with_retries(take, operator, self.setup.plan.retries)


def _link(setup: Setup) -> tuple[str, str] | None:
    return None if setup.vna is None else (setup.vna.resource, setup.vna.driver)


def _surface_link(setup: Setup) -> object:
    """An emulated chamber computes each state's board from the states, their targets and the band."""
    surface, vna = setup.surface, setup.vna
    if surface is None or not surface.states:
        return None
    boards = (
        vna
        and vna.resource == EMULATOR
        and (surface.states, surface.targets_deg, vna.start_ghz, vna.stop_ghz)
    )
    return surface.driver, surface.port, surface.baud, surface.timeout_s, boards
