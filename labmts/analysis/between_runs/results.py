"""Several analyses side by side, each set against the first."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labmts.analysis.between_runs.differences import difference, on_axis
from labmts.analysis.between_runs.sharing import NEVER_SHARED, shared_sources
from labmts.analysis.calibration.horn import covered, span_text
from labmts.model.arrays import Bools, Floats
from labmts.model.errors import InputError
from labmts.model.findings.difference import Difference
from labmts.model.result import EFFICIENCIES, Analysis
from labmts.model.shown import Shown

_TOLERANCE = 1e-9
_BEAM_SOURCES = ("angle", "angular sampling")


@dataclass(frozen=True, eq=False, repr=False)
class RunComparison(Shown):
    """Analyses by name, and the `differences` of each from the first.

    `means` has each run's quantities over `band_hz`, the part of the band that all the runs cover. If there
    is none, each mean is over the run's own band, and there are no differences. `shared` gives, for each run
    but the first, the sources of error that it has in common with the first, and why. `colours` is empty
    unless they were chosen. `notes` are the warnings about the comparison itself.
    """

    runs: Mapping[str, Analysis]
    band_hz: tuple[float, float] | None
    means: Mapping[str, Mapping[str, float]]
    differences: tuple[Difference, ...]
    shared: Mapping[str, Mapping[str, str]]
    colours: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def difference(self, quantity: str, run: str | None = None) -> Difference:
        """Pick one difference.

        Parameters
        ----------
        quantity
            Such as "total_efficiency" or "beam_deg".
        run
            The name of the run that is set against the first. By default the second.

        Returns
        -------
        Difference
            Its `mean`, `interval`, and whether it `exceeds` its uncertainty.

        Raises
        ------
        InputError
            If there is no such difference.
        """
        found = {(one.run, one.quantity): one for one in self.differences}
        if (key := (list(self.runs)[1] if run is None else run, quantity)) not in found:
            held = "; ".join(f"{what} of {name}" for name, what in found) or "none"
            raise InputError(f"There is no difference in {quantity} of {key[0]}. There are: {held}.")
        return found[key]

    @property
    def reference(self) -> str:
        """The first run's name."""
        return next(iter(self.runs))

    @property
    def name(self) -> str:
        """A title for the report."""
        return f"Comparison of {len(self.runs)} runs"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The comparison's own, and then the runs'. Each is given once, and names its runs if not all."""
        return (*self.notes, *by_run({name: one.warnings for name, one in self.runs.items()}))

    @property
    def corrections(self) -> tuple[str, ...]:
        """What was done to the data, and to which runs if not to all."""
        return by_run({name: one.corrections for name, one in self.runs.items()})

    @property
    def provenance(self) -> dict[str, str]:
        """That of each run, with a line for each where they differ."""
        labels = dict.fromkeys(label for one in self.runs.values() for label in one.provenance)
        return {
            label: "\n".join(
                by_run({name: [one.provenance.get(label, "none")] for name, one in self.runs.items()})
            )
            for label in labels
        }


def by_run(texts: Mapping[str, Iterable[str]]) -> tuple[str, ...]:
    """Each text once, after the names of its runs unless all have it."""
    names: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in dict.fromkeys(own):
            names.setdefault(text, []).append(name)
    return tuple(f"{'; '.join(some)}: " * (len(some) < len(texts)) + text for text, some in names.items())


def _common_axis(runs: Sequence[Analysis]) -> tuple[Floats, Bools]:
    """The frequencies that all cover, and those of them in every band.

    They are the coarsest run's, since a finer sweep can be interpolated and a coarse one cannot.
    """
    axes = [
        axis_hz[
            np.all([covered(other.frequency_hz, axis_hz, tolerance=_TOLERANCE) for other in runs], axis=0)
        ]
        for axis_hz in (one.frequency_hz for one in runs)
    ]
    axis_hz = min((axis for axis in axes if len(axis)), key=len, default=np.empty(0))
    in_band = np.ones(len(axis_hz), dtype=bool)
    for band_hz in filter(None, (one.band_hz for one in runs)):
        in_band &= covered(np.array(band_hz), axis_hz, tolerance=_TOLERANCE)
    return axis_hz, in_band


def _quantities(runs: Sequence[Analysis]) -> list[str]:
    """Where the total efficiency is lacking, the pattern's peak stands in for it."""

    def held(name: str) -> list[bool]:
        return [getattr(one, name) is not None for one in runs]

    peaks = [] if all(held("total_efficiency")) else ["peak_rcs_dbsm"]
    peaks += [] if all(held("peak_rcs_dbsm")) else ["peak_level_db"]
    return [name for name in (*EFFICIENCIES, *peaks, "beam_deg") if any(held(name))]


def _unlike(name: str, run: Analysis, first_name: str, first: Analysis) -> Iterator[str]:
    """What else, besides the board, is in the difference."""
    if (run.separation_deg is None) != (first.separation_deg is None):
        yield f"The sample turns in only one of {first_name} and {name}, so they have no differences."
        return
    for what, ours, theirs in (
        ("target", run.target_deg, first.target_deg),
        ("transmitter", run.tx_deg, first.tx_deg),
        ("angle between the horns", run.separation_deg, first.separation_deg),
    ):
        if ours is not None and theirs is not None and ours != theirs:
            yield (
                f"The {what} is at {theirs:g}° in {first_name} and {ours:g}° in {name}. "
                "Each is rated at its own."
            )
    kinds = [{text.partition(":")[0].lower() for text in one.corrections} - {"drift"} for one in (run, first)]
    if only := sorted(kinds[0] ^ kinds[1]):
        yield (
            f"{first_name} and {name} are not corrected alike ({', '.join(only)}), and that is part of their "
            "difference. Give both the same options, unless that is what you are comparing."
        )


def _declared(names: Collection[str], runs: Sequence[Analysis]) -> list[str]:
    known = [
        *(s for one in runs for budget in one.uncertainty.values() for s in budget.changes),
        *_BEAM_SOURCES,
    ]
    sources = [name.lower().replace("_", " ").replace("-", " ") for name in names]
    for source in sources:
        if source not in known:
            raise InputError(
                f"These runs have no source {source!r}. They have: {', '.join(dict.fromkeys(known))}."
            )
    return sources


def _mean(run: Analysis, quantity: str, frequency_hz: Floats) -> float | None:
    if (values := getattr(run, quantity)) is None:
        return None
    values = on_axis(run, values, frequency_hz) if len(frequency_hz) else values[run.in_band]
    return float(values[np.isfinite(values)].mean()) if np.isfinite(values).any() else None


def compare_analyses(
    runs: Mapping[str, Analysis], shared: Collection[str] = (), independent: Collection[str] = ()
) -> RunComparison:
    """`shared` and `independent` name the sources of which the user knows more than the runs say."""
    analyses = list(runs.values())
    (first_name, first), *others = runs.items()
    shared, independent = _declared(shared, analyses), _declared(independent, analyses)
    if NEVER_SHARED in shared:
        raise InputError("Noise cannot be shared: each analysis keeps its own.")
    if both := set(shared) & set(independent):
        raise InputError(f"The source {min(both)!r} cannot be both shared and independent.")
    axis_hz, in_band = _common_axis(analyses)
    quantities, notes, differences, reasons = _quantities(analyses), [], [], {}
    if not len(axis_hz):
        notes.append(
            "The runs have no frequency in common: each mean is over its own band, with no differences."
        )
    elif not in_band.any():
        in_band = ~in_band
        notes.append(f"The runs' bands do not meet, so they are compared over {span_text(axis_hz)}.")
    elif any(not np.array_equal(one.frequency_hz[one.in_band], axis_hz[in_band]) for one in analyses):
        notes.append(
            f"The runs differ in their frequencies or bands, so they are compared at {in_band.sum()} of the "
            f"coarsest one's, over {span_text(axis_hz[in_band])}. The means may differ from each run's own."
        )
    for name, run in others:
        found = dict.fromkeys(shared, "as declared") | shared_sources(first, run)
        notes += _unlike(name, run, first_name, first)
        is_alike = len(axis_hz) and (run.separation_deg is None) == (first.separation_deg is None)
        cancelled = found.keys() - independent
        made = (
            difference(name, one, (first, run), axis_hz, in_band, cancelled) for one in quantities if is_alike
        )
        differences += (own := [one for one in made if one])
        used = {source for one in own for source in one.contributions}
        reasons[name] = {source: why for source, why in found.items() if source in cancelled & used}
    if any(one.interval is None and one.quantity in EFFICIENCIES for one in differences):
        notes.append(
            "A run has no uncertainty budget, so its differences in efficiency are not judged. Analyse it "
            "with its uncertainty."
        )
    means = {
        name: {one: mean for one in quantities if (mean := _mean(run, one, axis_hz[in_band])) is not None}
        for name, run in runs.items()
    }
    band_hz = (float(axis_hz[in_band][0]), float(axis_hz[in_band][-1])) if len(axis_hz) else None
    return RunComparison(dict(runs), band_hz, means, tuple(differences), reasons, notes=tuple(notes))
