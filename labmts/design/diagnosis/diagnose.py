"""Diagnose one sweep that has been corrected and gated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from labmts.design.diagnosis import wording
from labmts.design.diagnosis.causes import (
    at_limits,
    causes_of,
    confounded,
    fitted_design,
    off_together,
    suspects_of,
)
from labmts.design.diagnosis.fitting import MOST_SCATTER, Fit, Fitter
from labmts.design.diagnosis.guess import Guess, Unknown
from labmts.design.diagnosis.misfit import Misfit
from labmts.design.diagnosis.priors import prior_of
from labmts.design.diagnosis.search import GOOD, POOR, best_fit
from labmts.design.diagnosis.suspects import MOST_FAULTS, unseen
from labmts.design.diagnosis.sweep_model import SweepModel, ratio_of
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.board.design import Design
from labmts.model.findings.diagnosis import Diagnosis, Misfits, Verdict
from labmts.model.link import Link
from labmts.model.radiation import to_db
from labmts.mom.mesh import mesh_of

_NOISIEST = 0.5  # of the sweep
_PHASE_NOISE = 3.0  # times the levels' misfit, where noise that is alike in every direction gives √2


@dataclass(frozen=True, eq=False)
class Evidence:
    """`s21` is [frequency][angle], as recorded at each of the `passes`, whose links have horns of 0 dBi.

    The largest pass comes first.

    `near` and `finite` are what the user expects: the horns' waves at their real ranges, and the board's true
    width. Unless the sweep is `ranged`, the links' ranges are only a first guess.
    """

    frequency_hz: Floats
    angle_deg: Floats
    s21: Complexes
    has_phase: bool
    passes: tuple[tuple[Link, Indices], ...]
    ranged: bool = True
    near: bool = True
    finite: bool = True
    gain_dbi: Floats | None = None

    @property
    def legs(self) -> list[list[Indices]]:
        """Each pass's columns, divided at the transmitter if the horns were moved to get past it."""
        above = (self.angle_deg > self.passes[0][0].tx_deg) & (len(self.passes) > 1)
        sides = [(columns[above[columns]], columns[~above[columns]]) for _, columns in self.passes]
        return [[leg for leg in both if len(leg)] for both in sides]


def _verdict(model: SweepModel, fit: Fit) -> Verdict:
    """Causes that run to their limits are standing in for something else, such as a plain metal plate."""
    spread, stuck = fit.spread, len(at_limits(model, fit))
    if spread.excess > POOR or spread.total > _NOISIEST or fit.scatter > 2 * MOST_SCATTER or stuck > 1:
        return "unexplained"
    doubtful = spread.excess > GOOD or fit.scatter > MOST_SCATTER or len(fit.guess.faulty) >= MOST_FAULTS
    return "partly explained" if doubtful or stuck else "explained"


def _fit(model: SweepModel, evidence: Evidence, on_step: Callable[[str], object]) -> Fit:
    """A cable that flexes as the arm turns spoils the phases, and leaves the levels."""
    prior = prior_of(model, evidence.passes[0][0].lean_deg, ranged=evidence.ranged)

    def fitted(*, phase: bool, start: Guess | None = None) -> Fit:
        misfit = Misfit(evidence.s21, evidence.angle_deg, evidence.legs, phase=phase)
        return best_fit(model, misfit, prior, near=evidence.near, finite=evidence.finite, start=start)

    on_step("Fitting the board, its mounting and its strips")
    fit = fitted(phase=evidence.has_phase)
    if not evidence.has_phase or (_verdict(model, fit) == "explained" and fit.spread.total < POOR):
        return fit
    on_step("Fitting the levels alone")
    levels = fitted(phase=False)
    if _verdict(model, levels) == "unexplained":
        return fit
    if _verdict(model, fit) != "explained":
        fit = min(fit, fitted(phase=True, start=levels.guess), key=lambda one: one.spread.total)
    spoilt = _verdict(model, levels) == "explained" and _PHASE_NOISE * levels.spread.total < fit.spread.total
    return levels if spoilt else fit


def _doubts(model: SweepModel, evidence: Evidence, fit: Fit, diagnosis: Diagnosis) -> Iterator[str]:
    guess = fit.guess
    if diagnosis.verdict == "partly explained":
        yield wording.partly_explained(diagnosis)
    if diagnosis.misfit.noise > POOR:
        yield (
            f"Noise and the chamber's echoes make up {diagnosis.misfit.noise:.0%} of the sweep, so the "
            "diagnosis is less sure. Try --gate auto or --background."
        )
    if not evidence.has_phase:
        yield "The sweep has no phase, so only its levels are fitted, and no offset from the axis is seen."
    elif not fit.misfit.phase:
        yield (
            "The sweep's levels fit and its phases do not, so only the levels are used. A cable may flex as "
            "the arm turns, or the phases may have the opposite sign to a VNA's."
        )
    if evidence.ranged and guess.near != evidence.near:
        yield (
            "The sweep is clearly that of horns at the setup's ranges, and is fitted so in spite of "
            "--range-correction off."
            if guess.near
            else "The sweep is clearly that of plane waves, and is fitted so: check the setup's ranges. For "
            "a computed far field, give --range-correction off."
        )
    if evidence.finite and not guess.finite:
        yield (
            "The sweep is clearly that of endless strips, and is fitted so: check board.width_mm. For a "
            "sweep computed in two dimensions, give --width infinite."
        )
    for key in at_limits(model, fit):
        yield f"{diagnosis.causes[key].label} is as far off as the fit can follow, and may be further."
    if not model.loads.can_be_etched:
        yield (
            f"The design's {model.design.cell.model} cell has no geometry, so a change in every reactance is "
            "fitted in place of the etch. For a printed board, give the as-built.toml of its layout."
        )
    if any(
        diagnosis.causes[key].stands_out
        for key in ("permittivity", "thickness_mm")
        if key in diagnosis.causes
    ):
        yield (
            "The laminate differs from the design's, which the artwork cannot wholly make up for: run "
            "`labmts design --refine` on the fitted design before laying it out."
        )


def _level_db(fitter: Fitter, fit: Fit, evidence: Evidence) -> float | None:
    """With the lean as the setup states it."""
    if evidence.gain_dbi is None or not evidence.ranged or np.isnan(evidence.gain_dbi).all():
        return None
    upright = fitter.at(fit.guess.setting(Unknown.LEAN, fit.prior.mean[Unknown.LEAN]))
    main = fitter.model.passes[0]
    factors = np.abs(fit.misfit.factors(upright.modelled.s21)[:, main.columns[0]]) / main.size(fit.guess.near)
    return float(np.nanmedian(to_db(factors**2) - 2 * evidence.gain_dbi))


def _drawn_db(evidence: Evidence, s21: Complexes) -> Floats:
    """With every pass brought to the ranges of the first."""
    power, ranges = np.abs(s21) ** 2, [link.tx_range_m * link.rx_range_m for link, _ in evidence.passes]
    for product, (_, columns) in zip(ranges, evidence.passes, strict=True):
        power[:, columns] *= (product / ranges[0])[:, None] ** 2
    return to_db(power)


def diagnose_sweep(design: Design, evidence: Evidence, on_step: Callable[[str], object] = len) -> Diagnosis:
    """Whatever `design` says of an etch or of faults is found anew."""
    made = design.fabrication
    etch_um = made.compensation_um if made.etch_um or made.compensation_um else None
    sound = design.as_made(etch_um=etch_um, extra_loss_ohm=0.0, open_strips=(), shorted_strips=())
    on_step("Solving the board")
    model = SweepModel(sound, evidence.frequency_hz, evidence.angle_deg, evidence.passes)
    fit = _fit(model, evidence, on_step)
    fitter, guess, verdict = Fitter(model, fit.misfit, fit.prior), fit.guess, _verdict(model, fit)
    plain = replace(Guess.plain(fit.prior.mean, len(guess.strips)), near=guess.near, finite=guess.finite)
    designed = fitter.exactly(plain.setting(Unknown.ETCH, made.net_etch_um))
    scale = Misfit(evidence.s21, evidence.angle_deg, evidence.legs, phase=False).factors(fit.modelled.s21)
    diagnosis = Diagnosis(
        verdict=verdict,
        misfit=Misfits(designed.spread.total, fit.spread.total, fit.spread.noise),
        design=design,
        strip_y_mm=1e3 * mesh_of(design).strip_y_m,
        frequency_hz=evidence.frequency_hz,
        angle_deg=evidence.angle_deg,
        measured_db=_drawn_db(evidence, evidence.s21),
        designed_db=_drawn_db(evidence, scale * designed.modelled.s21),
        fitted_db=_drawn_db(evidence, scale * fit.modelled.s21),
        provenance={
            "Diagnosis": f"{'complex S21' if fit.misfit.phase else 'levels'} at {len(evidence.frequency_hz)} "
            f"frequencies and {len(evidence.angle_deg)} angles; "
            f"{'finite' if guess.finite else 'infinite'} width; "
            + ("horns at their ranges" if guess.near else "plane waves")
        },
    )
    passes_for: dict[tuple[str, str], float] = {}
    together: list[tuple[str, str]] = []
    if verdict == "unexplained":
        doubts = ["Nothing that labmts can fit explains this sweep, so no etch and no strip is named."]
    else:
        fit = fitter.exactly(guess)
        causes, passes_for = causes_of(fitter, fit, made.net_etch_um), confounded(model, fit)
        level_db, suspects = _level_db(fitter, fit, evidence), suspects_of(fitter, fit)
        together = off_together(model, fit, causes, passes_for)
        diagnosis = replace(
            diagnosis,
            causes=causes,
            reversed=guess.reversed,
            suspects=suspects,
            unseen_strips=tuple(strip + 1 for strip in unseen(fit)),
            confounded=tuple(passes_for),
            scatter_percent=100 * fit.scatter,
            level_db=level_db,
            fitted_design=fitted_design(design, causes, suspects, {key for pair in together for key in pair}),
            strip_ratio=np.abs(ratio_of(guess.strips)),
        )
        doubts = list(_doubts(model, evidence, fit, diagnosis))
        doubts += [wording.split_unknown(causes, pair) for pair in together if "etch_um" in pair]
    findings = tuple(wording.findings(diagnosis, passes_for, together))
    return replace(diagnosis, findings=findings, warnings=(*doubts, *model.backing.warnings))
