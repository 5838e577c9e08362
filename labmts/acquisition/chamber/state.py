"""What only a person can change or vouch for in the chamber: the horns, the scene, and the arm's way."""

import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace

from labmts.acquisition.chamber.aim import Aim, Aiming
from labmts.acquisition.chamber.record import ChamberRecord, load_chamber, save_chamber
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import RANGE_FACTOR, Answer, Prompt
from labmts.formats.run.schema import UNKNOWN
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings
from labmts.model.sets.cases import lit_from
from labmts.model.setup import Geometry, Placement, Scene, Setup
from labmts.model.sweep import is_reflection
from labmts.model.tables import required

_MOUNT = {
    "sample": "Mount the sample, centred on the axis and facing {facing}.",
    "background": "Take the sample out, and leave its mount as it is.",
    "plate": "Mount the metal plate in the sample's place, facing {facing}.",
}


class ChamberState:
    """The chamber as the operator last confirmed it. None means that nobody has vouched for it since.

    `record` outlives the process, beside the position of the stage `kept_with`. Horns that it has on the
    diagonal are not vouched for: someone may have brought them back. `rehearsal` says that the arm is
    emulated, so that a careless yes breaks nothing.
    """

    def __init__(
        self,
        setup: Setup,
        on_change: Callable[["ChamberState"], None] | None = None,
        kept_with: StageSettings | None = None,
    ) -> None:
        self.setup = setup
        self.rehearsal = False
        self.record = load_chamber(kept_with) if kept_with else ChamberRecord()
        self.scene: Scene | None = self.record.scene
        self.placement: Placement | None = "main" if self.record.placement == "main" else None
        self.way_clear = False
        self._aim = Aim()
        self._seen_deg: float | str | None = None if self.record.incidence_deg is None else UNKNOWN
        self._kept_with = kept_with
        self._on_change = on_change or (lambda chamber_state: None)

    def is_ready(self, scene: Scene, placement: Placement) -> bool:
        aimed = self.aiming.in_place and not self.aiming.turns
        return aimed and (self.scene, self.placement) == (scene, placement)

    @property
    def aiming(self) -> Aiming:
        usual_deg = self.setup.geometry.tx_deg if self.setup.geometry else 0.0
        return Aiming(self._aim, usual_deg, self._seen_deg, self.record)

    @property
    def geometry(self) -> Geometry | None:
        """With the transmitter where the job in hand wants it. No move starts while that is in doubt."""
        geometry, incidence_deg = self.setup.geometry, self._aim.incidence_deg
        return geometry if geometry is None or incidence_deg is None else lit_from(geometry, incidence_deg)

    def take_aim(self, aim: Aim) -> None:
        """Say what the job in hand wants. It asks nothing yet."""
        self._aim = aim
        if not self.aiming.in_place:
            self.placement = None

    def as_if_aimed(self, aim: Aim) -> "ChamberState":
        """A copy, from which to foresee a later round's prompts."""
        other = copy(self)
        other.take_aim(aim)
        return other

    def doubt_transmitter(self) -> None:
        self._seen_deg, self.placement = UNKNOWN, None

    def doubt_horns(self, since_s: float) -> None:
        """A run left them elsewhere at this time, which may be news to a record kept on this computer."""
        if self.record.time_s < since_s and self.record.placement == "main":
            self.placement = None
            self._keep(placement=None, displaced=True)

    def arrange(
        self,
        scene: Scene,
        placement: Placement,
        operator: Operator,
        ranges_m: tuple[float, float] | None = None,
        movement: str = "",
    ) -> tuple[float, float] | None:
        """Have the chamber set up, and return the diagonal ranges as confirmed. The arm must be parked.

        `movement` says what the arm will do next, so that this prompt serves for its first move too.
        """
        prompt = self.arrange_prompt(scene, placement, ranges_m, movement)
        operator.foresee(prompt)
        displaced, last_scene = self.record.displaced, self.record.scene
        if scene != self.scene:
            self.scene = None
        if scene != last_scene:
            self._keep(scene=None)
        if scene == "friis" or placement != self.placement:
            self._lose_horns(operator, displaced or placement == "diagonal")
        if scene == "friis":
            self._keep(polarisation=self.record.polarisation and UNKNOWN)
            answer = operator.ask(prompt)
        else:
            answer = self._ask_to_aim(prompt, operator, turn=True)
        confirmed = _taped_m(prompt, answer)
        if answer.automatic and not self.rehearsal:
            _warn_of_trust(operator, scene, last_scene, moved=bool(confirmed) and not displaced)
        self.scene, self.placement, self.way_clear = scene, None if scene == "friis" else placement, False
        if scene != "friis" and not answer.automatic:
            displaced = placement == "diagonal"
        off_s = self.record.off_diagonal_s if self.placement == "diagonal" else time.time()
        self._keep(scene=scene, placement=self.placement, displaced=displaced, off_diagonal_s=off_s)
        if movement:
            self._agree_to_move()
        operator.note("layout", placement)
        self._on_change(self)
        return confirmed

    def clear_way(self, movement: str, operator: Operator, first_move: str = "") -> None:
        """Before a move that enters the blind zone. Does nothing on a bench that allows the crossing."""
        if self.may_cross or self.way_clear:
            return
        prompt = self.clear_way_prompt(f"{self._announced(first_move)} {movement}".strip())
        operator.foresee(prompt)
        placement = self._lose_horns(operator, displaced=True)
        operator.ask(prompt)
        self.placement, self.way_clear = placement, True
        if first_move:
            self._agree_to_move()
        self._on_change(self)

    def locate_transmitter(self, operator: Operator, *, arm_in_its_place: bool) -> None:
        """Before any other move. Does nothing unless a set has left the transmitter elsewhere."""
        if self.aiming.in_place or self.way_clear:
            return
        if arm_in_its_place:
            self.clear_way(
                f"The arm must leave the transmitter's place, at {self.aiming.tx_deg:g}°.", operator
            )
            return
        message = f"A run of several incidences moved the transmitter. {self.aiming.transmitter_words}"
        prompt = Prompt("transmitter", "Place the transmitter", message, needs_person=not self.rehearsal)
        operator.foresee(prompt)
        self._ask_to_aim(replace(prompt, incidence_deg=self.aiming.tx_deg), operator)
        self._on_change(self)

    def put_back(self, angle_deg: float, operator: Operator) -> None:
        """Once the arm is at rest outside the blind zone."""
        if not self.way_clear:
            return
        # Even after a no, the transmitter may be back in the arm's way.
        placement, self.placement, self.way_clear = self.placement, None, False
        message = (
            f"The arm should be clear, at {angle_deg:g}°. If it stands there, put the transmitter back "
            "exactly as it stood, and leave the chamber."
        )
        prompt = Prompt("put_back", "Put the transmitter back", message, needs_person=not self.rehearsal)
        if not (aiming := self.aiming).in_place:
            message = f"The arm should be clear, at {angle_deg:g}°: see that it is. {aiming.placing_words}"
            prompt = replace(prompt, message=message, incidence_deg=aiming.tx_deg)
        self._ask_to_aim(prompt, operator)
        self.placement = placement
        self._keep(placement=placement, displaced=placement != "main")
        operator.note("layout", placement or UNKNOWN)
        self._on_change(self)

    @property
    def first_move(self) -> str | None:
        """Why the next move must be put to the operator, or None if it need not be."""
        geometry, tx_deg = self.setup.geometry, self.record.tx_deg
        if self.record.first_move or geometry is None or tx_deg is None:
            return self.record.first_move
        if geometry.motion != self.record.motion:
            zone = ", which has no blind zone" * geometry.sample_turns
            return f'geometry.motion was changed to "{geometry.motion}"{zone}'
        return None if tx_deg == geometry.tx_deg else "geometry.tx_deg was changed"

    def announce_next_move(self, reason: str) -> None:
        self._keep(first_move=reason)

    def allow_move(self, movement: str, operator: Operator) -> None:
        """Before every move. It asks only for a first one."""
        if self.first_move:
            operator.ask(self.first_move_prompt(movement))
        self._agree_to_move()

    @property
    def may_cross(self) -> bool:
        geometry = self.setup.geometry
        allowed = geometry is not None and (geometry.may_cross_blind_zone or geometry.sample_turns)
        return allowed and self.aiming.in_place

    def first_move_prompt(self, movement: str) -> Prompt:
        message = self._announced(movement) or movement
        return Prompt("first_move", "Check the first move", message, needs_person=not self.rehearsal)

    def clear_way_prompt(self, movement: str) -> Prompt:
        message = f"{movement} Move the transmitter and its cable out of the arm's way."
        return Prompt("clear_way", "Clear the arm's way", message, needs_person=not self.rehearsal)

    def arrange_prompt(
        self,
        scene: Scene,
        placement: Placement,
        ranges_m: tuple[float, float] | None = None,
        movement: str = "",
    ) -> Prompt:
        if scene == "friis":
            range_m = self.setup.horn.friis_range_m
            apart = "" if range_m is None else f", {range_m:g} m from aperture to aperture"
            message = f"Set the horns face to face{apart}, in the same polarisation and with nothing between."
            return Prompt("scene", "Set the horns face to face", message)
        geometry = required(self.setup.geometry, "[geometry]", "Placing the horns")
        ranges = geometry.of(placement)
        tx_m, rx_m = ranges_m or (ranges.tx_range_m, ranges.rx_range_m)
        diagonal, mounting, announced = (
            placement == "diagonal",
            scene != self.scene,
            self._announced(movement),
        )
        place = "on the diagonal" if diagonal else "at the main ranges"
        if geometry.sample_turns:
            place = f"{abs(geometry.separation_deg):g}° apart" if geometry.separation_deg else "side by side"
        one_horn = geometry.sample_turns and self.setup.vna and is_reflection(self.setup.vna.parameter)
        verb = "Leave" if placement == self.record.placement and not self.aiming.moves else "Set"
        sentences = (
            _MOUNT[scene].format(facing=_facing(geometry)) * mounting,
            f"{verb} the horn with its aperture {tx_m:g} m from the sample's centre."
            if one_horn
            else f"{verb} the horns {place}: the transmitter's aperture {tx_m:g} m from the sample's centre, "
            f"and the receiver's {rx_m:g} m.",
            announced,
        )
        # Horns left at the main ranges are in the way of the diagonal's angles. Horns that a person has moved
        # do not come back by themselves.
        hazard = not self.may_cross if diagonal else self.record.displaced
        unchanged = (scene, placement) == (self.record.scene, self.record.placement) == ("sample", "main")
        prompt = Prompt(
            "scene" if mounting else "layout",
            f"Set up the {scene} sweep" if mounting else "Move the horns",
            " ".join(filter(None, sentences)),
            ranges_m=(tx_m, rx_m) if diagonal else None,
            needs_person=(hazard or bool(announced)) and not self.rehearsal,
            reminder=unchanged and not announced,
        )
        return self.aiming.added_to(prompt, rehearsal=self.rehearsal)

    def _ask_to_aim(self, prompt: Prompt, operator: Operator, *, turn: bool = False) -> Answer:
        """Place the transmitter, and perhaps turn the horns. A prompt may be obeyed and never answered."""
        aiming = self.aiming
        if not aiming.in_place:
            self._seen_deg = UNKNOWN
        if aiming.moves:
            self._keep(incidence_deg=UNKNOWN, off_diagonal_s=time.time())
        if turn and aiming.turns:
            self._keep(polarisation=UNKNOWN, off_diagonal_s=time.time())
        answer = operator.ask(prompt)
        self._seen_deg = aiming.incidence_deg
        self._keep(
            incidence_deg=aiming.incidence_deg,
            polarisation=aiming.wanted.polarisation if turn else self.record.polarisation,
        )
        return answer

    def _announced(self, movement: str) -> str:
        if not (movement and self.first_move):
            return ""
        return f"This is the first move since {self.first_move}: keep a hand on the stop button. {movement}"

    def _agree_to_move(self) -> None:
        geometry = self.setup.geometry
        motion = geometry.motion if geometry else self.record.motion
        self._keep(first_move=None, tx_deg=geometry and geometry.tx_deg, motion=motion)

    def _lose_horns(self, operator: Operator, displaced: bool) -> Placement | None:
        """Kept before a prompt, which may be obeyed and never answered. Returns where the horns were."""
        placement, self.placement = self.placement, None
        operator.note("layout", UNKNOWN)
        self._keep(placement=None, displaced=displaced)
        return placement

    def _keep(self, **facts: object) -> None:
        record = self.record.model_copy(update=facts)
        if record != self.record:
            self.record = record
            if self._kept_with:
                save_chamber(record, self._kept_with)


def _facing(geometry: Geometry) -> str:
    if not geometry.sample_turns:
        return "0°"
    towards = "midway between the horns" if geometry.separation_deg else "the transmitter"
    return f"{towards} when the turntable reads 0°"


def _taped_m(prompt: Prompt, answer: Answer) -> tuple[float, float] | None:
    if prompt.ranges_m is None:
        return None
    for taped_m, offered_m in zip(answer.ranges_m or (), prompt.ranges_m, strict=False):
        if not offered_m / RANGE_FACTOR <= taped_m <= offered_m * RANGE_FACTOR:
            raise InputError(
                f"A range of {taped_m:g} m is far from the {offered_m:g} m expected: give metres."
            )
    return answer.ranges_m or prompt.ranges_m


def _warn_of_trust(operator: Operator, scene: Scene, last_scene: Scene | None, *, moved: bool) -> None:
    if moved:
        operator.warn(
            "--yes answered the prompt to move the horns to the diagonal. Unless they stood there, "
            "the diagonal angles are wrong: measure them again with --remeasure."
        )
    if scene == "sample" and last_scene in ("background", "plate"):
        operator.warn(
            f"--yes answered the prompt to mount the sample, and the last sweep was of the {last_scene}. "
            "Unless someone mounted it, this run is not of the sample."
        )
