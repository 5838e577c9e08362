"""The results of a run of several cases."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labmts.analysis.calibration.horn import span_text
from labmts.analysis.coverage import from_the_normal
from labmts.analysis.sets.beams import Beam, Cut, beam_of
from labmts.analysis.sets.digest import digest
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.radiation import from_db
from labmts.model.result import Analysis, band_or_all
from labmts.model.sets.cases import STATE, TARGET, name_for
from labmts.model.sets.conditions import Conditions, one_case, some_cases, values_of
from labmts.model.shown import Shown


def row_at(frequency_hz: Floats, wanted_hz: float) -> int:
    """The nearest frequency's index. One beyond the sweep is an error."""
    if not frequency_hz[0] * (1 - 1e-4) <= wanted_hz <= frequency_hz[-1] * (1 + 1e-4):
        raise InputError(
            f"The sweep covers {span_text(frequency_hz)}, so it has no figures at {wanted_hz / 1e9:g} GHz."
        )
    return int(np.argmin(np.abs(frequency_hz - wanted_hz)))


def _cut(analysis: Analysis, row: int) -> Cut:
    assert analysis.level_db is not None
    return Cut(analysis.angle_deg, from_db(analysis.level_db[row]))


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """One case of a set. `specular_deg` is None where nothing says where the transmitter stood.

    `cross_polar` is the analysis of the case that differs only in that the receiver is across.
    """

    conditions: Conditions
    analysis: Analysis
    specular_deg: float | None = None
    cross_polar: Analysis | None = None

    def __repr__(self) -> str:
        return f"Case({self.conditions})"

    def beam_at(self, frequency_hz: float) -> Beam:
        """Work out the beam's figures.

        Parameters
        ----------
        frequency_hz
            The nearest frequency of the sweep is used.

        Returns
        -------
        Beam
            Its angle, level and width, the strongest other lobe, and the specular and cross-polar ratios.

        Raises
        ------
        InputError
            If the frequency is beyond the sweep.
        """
        analysis, cross = self.analysis, self.cross_polar
        row = row_at(analysis.frequency_hz, frequency_hz)
        known = analysis.separation_deg is not None or from_the_normal(analysis.angle_deg)
        angles = (analysis.target_deg, self.specular_deg) if known else (None, None)
        beam = beam_of(_cut(analysis, row), *angles, _cut(cross, row) if cross else None)
        if beam.peak_db is not None and analysis.rcs_dbsm is not None and analysis.level_db is not None:
            column = np.argmax(analysis.level_db[row])
            rcs_dbsm = beam.peak_db + float(analysis.rcs_dbsm[row, column] - analysis.level_db[row, column])
            beam = replace(beam, peak_rcs_dbsm=rcs_dbsm if np.isfinite(rcs_dbsm) else None)
        if cross and (cross.gate_ns, cross.range_corrected) != (analysis.gate_ns, analysis.range_corrected):
            unlike = (
                "The cross-polar case has another gate or range correction, which is in the ratio. Set one "
                "gate by hand, and --range-correction off, to treat both alike."
            )
            beam = replace(beam, warnings=(*beam.warnings, unlike))
        return beam


@dataclass(frozen=True, eq=False, repr=False)
class AnalysisSet(Shown):
    """The analysis of each of a run's `cases`, and their `beams` at one frequency.

    `notes` are the warnings about the set as a whole. `warnings` has those of the cases too.
    """

    cases: tuple[Case, ...]
    at_hz: float | None = None
    notes: tuple[str, ...] = ()

    def one(self, /, **conditions: object) -> Analysis:
        """Pick one case.

        Parameters
        ----------
        **conditions
            Enough to leave one case, such as `state=4`.

        Returns
        -------
        Analysis
            That case's.

        Raises
        ------
        InputError
            If no case is left, or several are.
        """
        found = {case.conditions: case.analysis for case in self.cases}
        return found[one_case(list(found), conditions)]

    def select(self, /, **conditions: object) -> "AnalysisSet":
        """Keep some of the cases.

        Parameters
        ----------
        **conditions
            Those that the cases must have, such as `polarisation="VV"`.

        Returns
        -------
        AnalysisSet
            The smaller set, with the same numbers.

        Raises
        ------
        InputError
            If no case is left.
        """
        kept = set(some_cases([case.conditions for case in self.cases], conditions))
        return replace(self, cases=tuple(case for case in self.cases if case.conditions in kept))

    @cached_property
    def values(self) -> dict[str, list[str]]:
        """The values that each condition takes."""
        return values_of(case.conditions for case in self.cases)

    @property
    def name(self) -> str:
        """The sample's name."""
        return self.cases[0].analysis.name

    @cached_property
    def frequency_hz(self) -> float:
        """Where the `beams` are taken: the frequency nearest `at_hz`, or else the middle of the band."""
        first = self.cases[0].analysis
        middle_hz = float(first.frequency_hz[band_or_all(first)][[0, -1]].mean())
        return float(first.frequency_hz[row_at(first.frequency_hz, self.at_hz or middle_hz)])

    @cached_property
    def beams(self) -> tuple[Beam, ...]:
        """The figures of each case's beam, at `frequency_hz`."""
        return tuple(case.beam_at(self.frequency_hz) for case in self.cases)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Those of the set, of its cases and of their beams. Each is given once, and names its cases."""
        pairs = zip(self.cases, self.beams, strict=True)
        told = {case.conditions: (*case.analysis.warnings, *beam.warnings) for case, beam in pairs}
        return (*self.notes, *digest(told))

    @property
    def corrections(self) -> tuple[str, ...]:
        """What was done to the data, and to which cases if not to all."""
        return digest({case.conditions: case.analysis.corrections for case in self.cases})

    @property
    def provenance(self) -> dict[str, str]:
        """What the cases' provenance has in common."""
        first, *others = (case.analysis.provenance for case in self.cases)
        return {label: text for label, text in first.items() if all(o.get(label) == text for o in others)}


def condition_order(values: dict[str, list[str]]) -> list[str]:
    """The names from the slowest to the fastest. The last is the state, or what stands in for it."""
    varying = [name for name, texts in values.items() if len(texts) > 1]
    last = name_for(STATE, varying) or name_for(TARGET, varying)
    return sorted(values, key=lambda name: (name == last, len(values[name])))


def in_order(cases: Iterable[Conditions]) -> list[Conditions]:
    """As a table lists them, with the states of one geometry and polarisation together."""
    values = values_of(cases := list(cases))
    places = {name: {text: k for k, text in enumerate(values[name])} for name in condition_order(values)}
    return sorted(
        cases, key=lambda case: [place.get(case.get(name, ""), -1) for name, place in places.items()]
    )
