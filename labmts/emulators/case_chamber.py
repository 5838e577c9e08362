"""The emulated chamber in each case of a set: a board for each state, lit from each incidence."""

from labmts.emulators.chamber import Chamber
from labmts.emulators.surfaces.boards import board_in_state
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.radiation import from_db
from labmts.model.sets.cases import (
    INCIDENCE,
    POLARISATION,
    STATE,
    case_setup,
    is_cross_polar,
    sends_across_axis,
)
from labmts.model.sets.conditions import NO_CONDITIONS
from labmts.model.setup import Setup

CROSS_POLAR_DB = -25.0


class CaseChamber(Chamber):
    """`conditions` are what is true now. The cases share the noise and the drift.

    The predictor knows only a field along the strips. One across them sees the ground plane alone, as a
    metal plate, and a receiver across the transmitter gets a fixed share of everything.
    """

    def __init__(self, setup: Setup, design: Design | None = None) -> None:
        super().__init__(setup, design)
        self.conditions, self._given = NO_CONDITIONS, design
        self._cases: dict[tuple[str | None, str | None], Chamber] = {}

    def _bistatic(self, frequency_hz: Floats, angle_deg: float) -> Complexes:
        if not self.conditions:
            return super()._bistatic(frequency_hz, angle_deg)
        polarisation = {POLARISATION: self.conditions.get(POLARISATION, "")}
        scene = "plate" if self.scene == "sample" and sends_across_axis(polarisation) else self.scene
        state = self.conditions.get(STATE) if scene == "sample" else None
        case = self._case(state, self.conditions.get(INCIDENCE))
        case.scene, case.layout, case.lean_deg = scene, self.layout, self.lean_deg
        share = from_db(CROSS_POLAR_DB / 2) if is_cross_polar(polarisation) else 1.0
        return share * case._bistatic(frequency_hz, angle_deg)

    def _case(self, state: str | None, incidence: str | None) -> Chamber:
        if (state, incidence) not in self._cases:
            lit = self._setup if incidence is None else case_setup(self._setup, {INCIDENCE: incidence}).setup
            board = self._given if state is None else board_in_state(self._setup, state)
            self._cases[state, incidence] = Chamber(lit, board)
        return self._cases[state, incidence]
