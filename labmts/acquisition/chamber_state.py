"""What only a person can change in the chamber: the horns, the scene, and the arm's way."""

from collections.abc import Callable

from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Prompt
from labmts.formats.run.schema import UNKNOWN
from labmts.model.errors import InputError
from labmts.model.setup import Placement, Scene, Setup
from labmts.model.tables import required

_MOUNT = {
    "sample": "Mount the sample, centred on the axis and facing 0°.",
    "background": "Take the sample out, and leave its mount as it is.",
    "plate": "Mount the metal plate in the sample's place, facing 0°.",
}
_MAX_RANGE_M = 1000.0


class ChamberState:
    """The chamber as the operator last confirmed it. None means that nobody has vouched for it since.

    A bench starts with the sample mounted and the horns at the main ranges, where every run leaves them.
    `rehearsal` says that the arm is emulated, so that a careless yes breaks nothing.
    """

    def __init__(self, setup: Setup, on_change: Callable[["ChamberState"], None] | None = None) -> None:
        self.setup = setup
        self.rehearsal = False
        self.scene: Scene | None = "sample"
        self.placement: Placement | None = "main"
        self.way_clear = False
        self._taken_on_trust = False
        self._on_change = on_change or (lambda chamber_state: None)

    def is_ready(self, scene: Scene, placement: Placement) -> bool:
        return (self.scene, self.placement) == (scene, placement)

    def arrange(
        self,
        scene: Scene,
        placement: Placement,
        operator: Operator,
        ranges_m: tuple[float, float] | None = None,
    ) -> tuple[float, float] | None:
        """Have the chamber set up, and return the diagonal ranges as confirmed. The arm must be parked."""
        prompt = self.arrange_prompt(scene, placement, ranges_m)
        operator.foresee(prompt)
        operator.note("layout", UNKNOWN)
        self.placement = None
        if scene != self.scene:
            self.scene = None
        answer = operator.ask(prompt)
        confirmed = prompt.ranges_m and (answer.ranges_m or prompt.ranges_m)
        if confirmed and not all(0 < range_m <= _MAX_RANGE_M for range_m in confirmed):
            raise InputError(f"The ranges {confirmed} are not between 0 and {_MAX_RANGE_M:g} m: give metres.")
        if answer.automatic and confirmed and not self.rehearsal:
            operator.warn(
                "--yes answered the prompt to move the horns to the diagonal. Unless they stood there, "
                "the diagonal angles are wrong: measure them again with --remeasure."
            )
        self.scene, self.placement, self.way_clear = scene, None if scene == "friis" else placement, False
        self._taken_on_trust = answer.automatic
        operator.note("layout", placement)
        self._on_change(self)
        return confirmed

    def clear_way(self, movement: str, operator: Operator) -> None:
        """Before a move that enters the blind zone. Does nothing on a bench that allows the crossing."""
        if self.may_cross or self.way_clear:
            return
        prompt = self.clear_way_prompt(movement)
        operator.foresee(prompt)
        placement, self.placement = self.placement, None
        operator.note("layout", UNKNOWN)
        operator.ask(prompt)
        self.placement, self.way_clear = placement, True
        self._on_change(self)

    def put_back(self, angle_deg: float, operator: Operator) -> None:
        """Once the arm is at rest outside the blind zone."""
        if not self.way_clear:
            return
        # Even after a no, the transmitter may be back in the arm's way.
        placement, self.placement, self.way_clear = self.placement, None, False
        message = (
            f"The arm is clear, at {angle_deg:g}°. Put the transmitter back exactly as it stood, "
            "and leave the chamber."
        )
        operator.ask(Prompt("put_back", "Put the transmitter back", message, needs_person=not self.rehearsal))
        self.placement = placement
        operator.note("layout", placement or UNKNOWN)
        self._on_change(self)

    @property
    def may_cross(self) -> bool:
        return self.setup.geometry is not None and self.setup.geometry.may_cross_blind_zone

    def clear_way_prompt(self, movement: str) -> Prompt:
        message = f"{movement} Move the transmitter and its cable out of the arm's way."
        return Prompt("clear_way", "Clear the arm's way", message, needs_person=not self.rehearsal)

    def arrange_prompt(
        self, scene: Scene, placement: Placement, ranges_m: tuple[float, float] | None = None
    ) -> Prompt:
        if scene == "friis":
            range_m = self.setup.horn.friis_range_m
            apart = "" if range_m is None else f", {range_m:g} m from aperture to aperture"
            message = f"Set the horns face to face{apart}, in the same polarisation and with nothing between."
            return Prompt("scene", "Set the horns face to face", message)
        ranges = required(self.setup.geometry, "[geometry]", "Placing the horns").of(placement)
        tx_m, rx_m = ranges_m or (ranges.tx_range_m, ranges.rx_range_m)
        diagonal = placement == "diagonal"
        place = "on the diagonal" if diagonal else "at the main ranges"
        message = (
            f"Set the horns {place}: the transmitter's aperture {tx_m:g} m from the sample's centre, "
            f"and the receiver's {rx_m:g} m."
        )
        mounting = scene != self.scene
        # Horns left at the main ranges are in the way of the diagonal's angles. Horns that a person has moved
        # do not come back by themselves.
        hazard = not self.may_cross if diagonal else self.placement != "main" and not self._taken_on_trust
        return Prompt(
            "scene" if mounting else "layout",
            f"Set up the {scene} sweep" if mounting else "Move the horns",
            f"{_MOUNT[scene]} {message}" if mounting else message,
            ranges_m=(tx_m, rx_m) if diagonal else None,
            needs_person=hazard and not self.rehearsal,
        )
