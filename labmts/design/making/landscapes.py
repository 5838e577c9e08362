"""What the search climbs when a design must hold at the corners of its tolerances."""

import math
from dataclasses import replace

import numpy as np

from labmts.design import hops
from labmts.design.making.boards import Boards, Tolerances
from labmts.design.objective import Objective, Tuning
from labmts.design.options import SearchOptions
from labmts.design.search import Objectives
from labmts.design.strip_model import Network

POWER_WEIGHT = 0.1
"""A tenth of the power lost counts as a hundredth of illumination efficiency."""

_PILOTS = 3
_LEAST_BLUR_PERCENT = 0.5


def _landscapes(
    boards: Boards, tolerances: Tolerances, options: SearchOptions, networks: list[Network]
) -> Objectives:
    def every(step: int) -> Objective:
        last = len(boards.frequency_hz) - 1
        chosen = np.unique(np.linspace(0, last, max(math.ceil(last / step), 2) + 1).round().astype(int))
        return replace(
            boards.objective([(error, chosen) for error in tolerances.extremes]),
            network=Network.stack(network[chosen] for network in networks),
            efficiency=options.objective,
            power_weight=POWER_WEIGHT,
            sharpness=40,
        )

    scatter, fine = (options.scatter_percent or 0) / 100, every(2)
    if scatter:
        fine = fine.with_scatter_by_case(scatter, 4, np.random.default_rng(options.seed))
    blur_ohm = hops.blur_ohm(boards.model, max(scatter, _LEAST_BLUR_PERCENT / 100))
    return {
        "start": replace(every(6), efficiency="total", sharpness=3),
        "coarse": replace(every(4), extra_loss_ohm=blur_ohm),
        "fine": fine,
    }


def objectives(boards: Boards, tolerances: Tolerances, options: SearchOptions) -> Objectives:
    """The search's three landscapes, over the two corners that slide the response furthest.

    The strips' ends act much alike on all good boards, so they are taken from a pilot that is quickly found.
    """
    networks = [boards.network(error) for error in tolerances.extremes]
    endless = _landscapes(boards, tolerances, options, networks)
    if options.width == "infinite":
        return endless
    rng, tuning = np.random.default_rng([options.seed, 2]), Tuning.of(boards.model)
    pilots = (hops.fresh_start(endless, rng)(endless, lambda: False) for _ in range(_PILOTS))
    pilot = tuning.board(boards.design, max(pilots, key=lambda found: found.value).position)
    for index, error in enumerate(tolerances.extremes):
        ends = boards.ends(pilot, error)
        networks[index] = replace(ends, scale=np.ones_like(ends.scale)).on(networks[index])
    return _landscapes(boards, tolerances, options, networks)
