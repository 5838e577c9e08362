"""The worst efficiencies of one design's imperfect boards, at a few milliseconds a board."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from labmts.design.making.boards import Boards, Tolerances, as_made
from labmts.design.making.ends import Ends
from labmts.design.objective import Objective, Tuning
from labmts.design.strip_model import Network, search_grid_hz
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Departure

_LEVELS = 10  # of a common error, between none and its tolerance
_ANCHOR_SHARE = 0.25  # of the deepest etch: the furthest apart that the ends are solved


@dataclass(frozen=True)
class Process:
    """What a factory holds to: two tolerances, either way, and one standard deviation."""

    etch_um: float = 0.0
    permittivity: float = 0.0
    scatter_percent: float = 0.0


class Draws:
    """With a `finite` width, the ends are solved at a few etches, and each board takes the nearest."""

    def __init__(self, design: Design, tolerances: Tolerances, finite: bool) -> None:
        self.design, self.tolerances, self._finite = design, tolerances, finite
        self.boards = Boards(design, search_grid_hz(design), design.reactance_ohm, keep_resonant=True)
        self._ends: dict[Departure, Ends] = {}
        self._made = lru_cache(maxsize=1)(self._make)
        made = design.fabrication
        self._sound = ~np.isin(1 + np.arange(design.strips.count), made.open_strips + made.shorted_strips)

    def _make(self, error: Departure) -> tuple[Network, Complexes, Complexes]:
        """The network, the strips' loads, and what those gain for a share more of X0."""
        boards, board, network = self.boards, as_made(self.design, error), self.boards.network(error)
        if self._finite:
            if (anchor := self._anchor(error)) not in self._ends:
                self._ends[anchor] = boards.ends(self.design, anchor)
            network = self._ends[anchor].on(network)
        gain_ohm = board.cell.slope(board.reactance_ohm, boards.frequency_hz) * board.reactance_ohm
        return network, board.impedance_ohm(boards.frequency_hz), gain_ohm * self._sound

    def _anchor(self, error: Departure) -> Departure:
        deepest_um = self.tolerances.deepest_etch_um
        step_um = min(self.tolerances.etch_um or np.inf, _ANCHOR_SHARE * deepest_um)
        if not step_um:
            return Departure()
        return Departure(float(np.clip(step_um * round(error.etch_um / step_um), -deepest_um, deepest_um)))

    def worst(self, error: Departure, shares: Floats | float = 0.0) -> Floats:
        """The worst e_il and e_tot over the band, when each X0 is also off by its share."""
        network, load_ohm, gain_ohm = self._made(error)
        load_ohm = (load_ohm + gain_ohm * shares)[:, self.boards.model.strip_of]
        objective = Objective(network, lambda _: (load_ohm, load_ohm), Tuning.of(self.boards.model))
        point = objective.at(np.zeros(load_ohm.shape[1]))
        return np.array([point.illumination.min(), point.total.min()])

    def drawn(self, process: Process, trials: int, seed: int) -> Floats:
        """[e_il, e_tot][board]. A common error is as likely anywhere within its tolerance.

        Boards with the same common errors share their set-up, so those are drawn in steps.
        """
        rng = np.random.default_rng(seed)
        shares = process.scatter_percent / 100 * rng.standard_normal((trials, self.design.strips.count))
        levels = np.array([_LEVELS, _LEVELS // 3])
        common = (levels * rng.uniform(-1, 1, (trials, 2))).round() / levels
        common = common * [process.etch_um, process.permittivity] + 0.0
        worst = np.empty((2, trials))
        for index in np.lexsort(common.T):
            worst[:, index] = self.worst(Departure(*common[index].tolist()), shares[index])
        return worst

    def alone(self, process: Process, cause: str, trials: int, seed: int) -> Floats:
        """As `drawn`, with only one of the process's errors."""
        return self.drawn(replace(Process(), **{cause: getattr(process, cause)}), trials, seed)
