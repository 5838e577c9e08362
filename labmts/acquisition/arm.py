"""The one guard in front of the stage. Nothing else in labmts tells a stage to move."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.events import Arrived, Moving
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.plan import SAME_DEG
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.prompts import Prompt
from labmts.drivers.protocols import PositionLostError, RetryableError, Stage, ZeroElsewhereError, homing_note
from labmts.model.errors import InputError, InstrumentError
from labmts.model.instruments import StageSettings
from labmts.model.setup import Placement
from labmts.model.tables import required


class Arm:
    """Keeps to the limits and the blind zone, and moves only from an angle that can be trusted.

    `doubt` says why the stage's count cannot be trusted, and is None while it can. `true_deg` reads the scale
    of an emulated arm, as an operator would.
    """

    def __init__(
        self,
        stage: Stage,
        settings: StageSettings,
        chamber_state: ChamberState,
        true_deg: Callable[[], float] | None = None,
    ) -> None:
        self.stage = stage
        self.settings = settings
        self.doubt: str | None = None
        self.last_read_deg: float | None = None
        self._chamber_state = chamber_state
        self._true_deg = true_deg
        self._reached_deg: float | None = None
        self._link_broken = False
        self._zero_elsewhere = False

    @property
    def rules(self) -> MotionRules:
        geometry = required(self._chamber_state.geometry, "[geometry]", "Keeping the arm off the transmitter")
        return MotionRules(self.settings, geometry, self.stage)

    @property
    def _part(self) -> str:
        return self._chamber_state.setup.moving_part

    def position_deg(self) -> float:
        if self.doubt:
            raise PositionLostError(self.doubt)
        with self._talking():
            self.last_read_deg = self.stage.position_deg()
        return self.last_read_deg

    def position_or_none(self) -> float | None:
        """None if the position is lost."""
        try:
            return self.position_deg()
        except PositionLostError:
            return None

    def go_to(self, angle_deg: float, operator: Operator) -> float:
        """Return the angle read back, once the arm has settled and the chamber is as it was."""
        return self._travel(angle_deg, self._chamber_state.placement, operator)

    def confirm_at(self, angle_deg: float) -> float:
        """The reading after a sweep, which shows that the trace belongs to this angle."""
        read_back_deg = self.position_deg()
        if not self._agree(read_back_deg, angle_deg):
            raise RetryableError(
                f"The {self._part} moved to {read_back_deg:g}° during the sweep at {angle_deg:g}°."
            )
        return read_back_deg

    def park_for(self, placement: Placement, operator: Operator) -> None:
        """Get out of the way of horns that are about to take this placement."""
        here_deg = self.position_deg()
        if self.rules.touches_blind_zone(here_deg, here_deg, placement):
            # Parking leads away from the transmitter, so the narrower zone serves for an unknown placement.
            self._travel(
                self.rules.parking_deg(here_deg), self._chamber_state.placement or "diagonal", operator
            )

    def home(self, operator: Operator) -> float:
        """Seek the home switch, then go on to the nearest angle at which the arm may stay."""
        chamber_state, switch_deg = self._chamber_state, self.settings.zero_offset_deg
        parking_deg = self.rules.parking_deg(switch_deg)  # raises if there is no such angle
        if not self._agree(parking_deg, switch_deg):
            movement = f"After homing: {self.rules.describe(switch_deg, parking_deg)}"
            operator.foresee(chamber_state.first_move_prompt(movement))
        note = homing_note(self.stage)
        if note and (chamber_state.may_cross or chamber_state.way_clear):
            operator.ask(Prompt("homing", "Home the stage", note, reminder=True))
        chamber_state.clear_way(f"Homing may take the arm past the transmitter. {note}".strip(), operator)
        operator.control.raise_if_stopped()
        chamber_state.announce_next_move("homing")
        self._link_broken = False
        with self._moving():
            self.stage.home(operator.control.stopping)
        self.doubt, self._zero_elsewhere = None, False
        here_deg = self.position_deg()
        parking_deg = self.rules.parking_deg(here_deg)
        if not self._agree(parking_deg, here_deg):
            return self.go_to(parking_deg, operator)
        operator.emit(Arrived(here_deg))
        self._chamber_state.put_back(here_deg, operator)
        return here_deg

    def declare(self, angle_deg: float) -> float:
        """Take the operator's word for where the arm stands. Moves nothing."""
        if not (math.isfinite(angle_deg) and abs(angle_deg) <= 360):
            raise InputError(
                f"The {self._part} cannot stand at {angle_deg:g}°: give degrees from the sample's normal."
            )
        self.position_or_none()
        if self._zero_elsewhere:
            self._chamber_state.announce_next_move("the stage's settings were changed")
        with self._talking():
            self.stage.set_position(angle_deg)
        self.doubt, self._reached_deg, self._zero_elsewhere = None, None, False
        return self.position_deg()

    def ensure_position(self, operator: Operator) -> float:
        """The arm's angle, from the operator if the stage cannot be trusted for it."""
        reading_deg = self.position_or_none()
        if reading_deg is not None:
            return reading_deg
        suggested_deg = None
        try:
            with self._talking():
                reading_deg = suggested_deg = self.stage.position_deg()
        except PositionLostError as error:
            suggested_deg = error.last_known_deg
        answer = operator.ask(self.position_prompt(suggested_deg))
        angle_deg = answer.angle_deg
        if angle_deg is None and self._true_deg:
            angle_deg = self._true_deg()
        if angle_deg is None:
            angle_deg = reading_deg if answer.automatic else suggested_deg
        if answer.home or angle_deg is None:  # only the home switch can tell where the arm is
            return self.home(operator)
        if reading_deg is not None and self._agree(angle_deg, reading_deg):
            self.doubt = None  # the count is finer than what can be read off a scale, so it stays
            return self.position_deg()
        return self.declare(angle_deg)

    def position_prompt(self, suggested_deg: float | None) -> Prompt:
        # The driver's advice is for someone at the command line, outside a run.
        reason = (self.doubt or "").partition(" Look at the arm")[0]
        hint = "" if suggested_deg is None else f" The stage's count puts it at {suggested_deg:g}°."
        return Prompt(
            "position",
            f"Confirm the {self._part}'s angle",
            f"{reason} Look at the {self._part}, and give the angle at which it really stands.{hint}",
            angle_deg=suggested_deg or 0.0,
            needs_person=self._zero_elsewhere or not self._chamber_state.rehearsal,
        )

    def next_move(self, to_deg: float, placement: Placement | None) -> str:
        """What the arm will do to get to this angle, as a sentence. Empty if it is there."""
        here_deg = self.position_deg()
        stops_deg = self.rules.route(here_deg, to_deg, placement).stops_deg
        return "" if self._agree(here_deg, stops_deg[0]) else self.rules.describe(here_deg, stops_deg[0])

    def halt(self) -> None:
        """A move halts the stage as it fails. If the link broke at that, try again through a new one."""
        if self._link_broken:
            with suppress(InstrumentError), self._talking():
                self.stage.halt()

    def _travel(self, angle_deg: float, placement: Placement | None, operator: Operator) -> float:
        self.rules.check_stop(angle_deg, placement)
        here_deg = self.position_deg()
        if self._reached_deg != angle_deg or not self._agree(here_deg, angle_deg):
            route = self.rules.route(here_deg, angle_deg, placement)
            moves = not self._agree(here_deg, route.stops_deg[0])
            movement = self.rules.describe(here_deg, route.stops_deg[0])
            if route.enters_blind_zone:
                crossing = self._describe_crossing(here_deg, angle_deg, placement)
                self._chamber_state.clear_way(crossing, operator, movement)
            else:
                in_its_place = self.rules.touches_blind_zone(here_deg, here_deg, None)
                self._chamber_state.locate_transmitter(operator, arm_in_its_place=in_its_place)
            if moves:
                self._chamber_state.allow_move(movement, operator)
            for stop_deg in route.stops_deg:
                operator.control.raise_if_stopped()
                operator.emit(Moving(here_deg, stop_deg, placement or "main"))
                here_deg = self._move(stop_deg, operator)
            self._reached_deg = angle_deg
        operator.emit(Arrived(here_deg))
        self._chamber_state.put_back(angle_deg, operator)
        return here_deg

    def _move(self, angle_deg: float, operator: Operator) -> float:
        with self._moving():
            read_back_deg = self.stage.move_to(angle_deg, operator.control.stopping)
        if not self._agree(read_back_deg, angle_deg):  # not tried again: something may be in the way
            raise InstrumentError(
                f"The stage reads {read_back_deg:g}° where {angle_deg:g}° was asked, which is beyond "
                f"stage.tolerance_deg ({self.settings.tolerance_deg:g}°): look for an obstacle."
            )
        return read_back_deg

    def _describe_crossing(self, from_deg: float, to_deg: float, placement: Placement | None) -> str:
        if self.rules.touches_blind_zone(from_deg, from_deg, placement):
            return (
                f"The arm reads {from_deg:g}°, in the blind zone, and will leave it for {to_deg:g}°. "
                "If it does not stand there, say no and zero the stage first."
            )
        return f"The arm will pass the transmitter on its way from {from_deg:g}° to {to_deg:g}°."

    def _agree(self, one_deg: float, other_deg: float) -> bool:
        return abs(one_deg - other_deg) <= self.settings.tolerance_deg + SAME_DEG

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Reconnect first if the last exchange failed, and remember a lost position until it is fixed."""
        try:
            if self._link_broken:
                self.stage.reconnect()
                self._link_broken = False
            yield
        except PositionLostError as error:
            self.doubt, self._reached_deg, self._link_broken = self.doubt or str(error), None, False
            self._zero_elsewhere |= isinstance(error, ZeroElsewhereError)
            raise
        except RetryableError:
            self._link_broken = True
            raise

    @contextmanager
    def _moving(self) -> Iterator[None]:
        self._reached_deg = None
        with self._talking():
            try:
                yield
            except BaseException:
                with suppress(InstrumentError):
                    self.stage.halt()
                raise
