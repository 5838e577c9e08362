"""The connected instruments, and the chamber around them."""

from collections.abc import Iterator
from contextlib import contextmanager

from labmts.acquisition.arm import Arm
from labmts.acquisition.chamber_state import ChamberState
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Prompt
from labmts.acquisition.retry import with_retries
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
        self._operator = Operator()

    def attach(self, instrument: VnaSession | Arm) -> None:
        if isinstance(instrument, Arm):
            self._arm = instrument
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

    def position_deg(self) -> float:
        return self.arm.position_deg()

    def adopt(self, setup: Setup) -> None:
        """Go on with an edited setup, unless the edit calls for connecting again."""
        old = self.setup
        changed = ["stage"] if setup.stage != old.stage else []
        if _link(setup) != _link(old):
            changed.append("vna")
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
            if self._arm:
                self._arm.halt()

    def hand_prompt(self, message: str) -> Prompt:
        title = f"Turn the {self.setup.moving_part}"
        return Prompt("turn_by_hand", title, message, needs_person=not self.chamber_state.rehearsal)

    def ask_to_turn(self, message: str) -> bool:
        """The manual stage's way to the operator of the job in hand."""
        self._operator.ask(self.hand_prompt(message))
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
