"""Which tolerance costs most, and what to ask of the factory."""

from dataclasses import dataclass, fields, replace

import numpy as np

from labmts.design.making.draws import Draws, Process
from labmts.model.board.printed_wire import EXACT, Departure

WANTED_YIELD = 0.9
_TRIALS = 100
_MOST_HALVINGS = 2
_WINDOW_STEPS = 30
_FRAGILE = 0.08
_NAMES = {"etch_um": "etch", "permittivity": "permittivity", "scatter_percent": "scatter"}


@dataclass(frozen=True)
class Cost:
    """What one error alone takes from the worst efficiencies of the board that is 5% from the bottom.

    `cause` is "etch", "permittivity" or "scatter". `tolerance` is in µm, relative permittivity or per cent.
    """

    cause: str
    tolerance: float
    illumination: float
    total: float


@dataclass(frozen=True)
class Advice:
    """How to get nine boards in ten whose worst illumination efficiency reaches `at_least`.

    `costs` has the dearest first. `request` is what to ask for and `share` its yield; they are None if no
    tolerances down to a quarter of the stated ones will do. `etch_window_um` is how far the etch alone may
    go, under and over.
    """

    at_least: float
    costs: tuple[Cost, ...]
    request: Process | None
    share: float | None
    etch_window_um: tuple[float, float] | None
    sentences: tuple[str, ...]


def _cost(draws: Draws, process: Process, cause: str, seed: int) -> Cost:
    lost = draws.worst(EXACT) - np.percentile(draws.alone(process, cause, _TRIALS, seed), 5, axis=1)
    return Cost(_NAMES[cause], getattr(process, cause), *np.maximum(lost, 0).tolist())


def _tightened(
    draws: Draws, stated: Process, costs: dict[str, Cost], share: float, at_least: float, seed: int
) -> tuple[Process, float] | None:
    """Halve whichever tolerance then costs most, until enough boards pass."""
    process, costs = stated, dict(costs)
    while share < WANTED_YIELD:
        if not costs:
            return None
        cause = max(costs, key=lambda name: costs[name].illumination)
        process = replace(process, **{cause: getattr(process, cause) / 2})
        if getattr(process, cause) * 2**_MOST_HALVINGS > getattr(stated, cause):
            costs[cause] = _cost(draws, process, cause, seed)
        else:
            del costs[cause]
        share = float(np.mean(draws.drawn(process, _TRIALS, seed)[0] >= at_least))
    return process, share


def _etch_window_um(draws: Draws, at_least: float) -> tuple[float, float]:
    """Out to three times the tolerance."""
    reach_um = min(3 * draws.tolerances.etch_um, draws.tolerances.deepest_etch_um)

    def furthest(sign: int) -> float:
        passed_um = 0.0
        for etch_um in np.linspace(0, sign * reach_um, _WINDOW_STEPS + 1)[1:].tolist():
            if draws.worst(Departure(etch_um))[0] < at_least:
                break
            passed_um = etch_um
        return passed_um

    return furthest(-1), furthest(1)


def _wording(process: Process, permittivity: float) -> str:
    parts = [
        f"every edge within ±{process.etch_um:.3g} µm (±{2 * process.etch_um:.3g} µm on a track or a gap)",
        f"a permittivity of {permittivity:g} ± {process.permittivity:.3g}",
        f"strips that are alike to {process.scatter_percent:.3g}% rms in reactance",
    ]
    *others, last = (part for part, size in zip(parts, vars(process).values(), strict=True) if size)
    return f"{', '.join(others)} and {last}" if others else last


def _evenness(draws: Draws, scatter_percent: float) -> str:
    """A factory knows its etch, and not a reactance."""
    etch_um, design = draws.tolerances.etch_um, draws.design
    centre_hz = np.array([1e9 * design.cell.centre_ghz])
    etched = design.as_made(etch_um=design.fabrication.etch_um + etch_um)
    moved_ohm = np.abs(etched.impedance_ohm(centre_hz) - design.impedance_ohm(centre_hz)).mean()
    equal_um = etch_um * scatter_percent / 100 * np.abs(design.reactance_ohm).mean() / max(moved_ohm, 1e-9)
    return f"A scatter of {scatter_percent:.3g}% is about {equal_um:.2g} µm rms of etch from strip to strip."


def advise(draws: Draws, stated: Process, share: float, at_least: float, seed: int) -> Advice:
    """`share` is the yield of the `stated` process."""
    causes = [field.name for field in fields(stated) if getattr(stated, field.name)]
    costs = {cause: _cost(draws, stated, cause, seed) for cause in causes}
    ranked = tuple(sorted(costs.values(), key=lambda cost: -cost.illumination))
    nominal, found, window_um, said = float(draws.worst(EXACT)[0]), None, None, []
    if nominal < at_least:
        said.append(
            f"Even the exact board reaches only {nominal:.3f}, so no factory can give {at_least:g}: narrow "
            "the band, or ask for less."
        )
    elif causes:
        found = _tightened(draws, stated, costs, share, at_least, seed)
        if found is None:
            said.append(
                f"Even at a quarter of these tolerances, fewer than {WANTED_YIELD:.0%} of boards reach "
                f"{at_least:g}: narrow the band, or ask for less."
            )
        else:
            opening = "The stated tolerances will do. Ask" if found[0] == stated else "Ask the factory"
            wording = _wording(found[0], draws.design.board.permittivity)
            said.append(f"{opening} for {wording}: {found[1]:.0%} of boards then reach {at_least:g}.")
            if stated.etch_um and stated.scatter_percent:
                said.append(_evenness(draws, found[0].scatter_percent))
        if stated.etch_um:
            window_um = _etch_window_um(draws, at_least)
            said.append(
                f"With no other error, the board keeps {at_least:g} from {abs(window_um[0]):.3g} µm "
                f"under-etched to {window_um[1]:.3g} µm over-etched."
            )
    if ranked and ranked[0].illumination > _FRAGILE:
        scatter = f" --scatter {stated.scatter_percent:g}" * (ranked[0].cause == "scatter")
        said.append(
            f"This design is sensitive to the {ranked[0].cause}. Designing for it costs less than a tighter "
            f"process: run `labmts design --refine{scatter}` on it."
        )
    request, reached = found or (None, None)
    return Advice(at_least, ranked, request, reached, window_um, tuple(said))
