"""Analyse the cases of one run. A case gives the same numbers whichever others are selected with it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from labmts.analysis.pipeline import before_gate
from labmts.analysis.sets.results import AnalysisSet, Case, in_order
from labmts.analysis.sets.shared_gate import shared_gate
from labmts.analysis.state import SharedGate
from labmts.model.errors import InputError
from labmts.model.result import Analysis
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.model.sets.cases import POLARISATION, STATE, cross_polar_cases, geometry_of, name_for
from labmts.model.sets.conditions import Conditions, meaning_of, varying_in
from labmts.model.sweep import Run
from labmts.workflows.analysis.companions import matching_case, no_match
from labmts.workflows.analysis.preparing import Prepared, prepare_case
from labmts.workflows.analysis.recipes import follow

Progress = Callable[[int, int], object]
"""Told how many cases are done, and of how many."""


class Cases:
    """All the cases of a run, to be analysed with the options `given`."""

    def __init__(self, runs: Sequence[Run], given: Recipe, *, draft: bool = False) -> None:
        self.runs = {Conditions(run.sweep.conditions): run for run in runs}
        self._given, self._draft = given, draft
        self._gates: dict[Hashable, SharedGate | None] = {}

    @contextmanager
    def naming(self, case: Conditions) -> Iterator[None]:
        """An error says which case it is about, if there is a choice."""
        try:
            yield
        except InputError as error:
            if len(self.runs) == 1:
                raise
            raise InputError(f"{case}: {error}") from error

    def prepared(self, wanted: Mapping[Conditions, SavedAnalysis | None]) -> dict[Conditions, Prepared]:
        """A background or a plate that serves no case of the run is an error."""
        found = {}
        for case, saved in wanted.items():
            with self.naming(case):
                found[case] = prepare_case(self.runs[case], self._given, saved)
        lacking = {scene: one for one in found.values() for scene in one.unmatched}
        for scene, one in lacking.items():
            source = one.recipe.options[scene]
            if not any(
                matching_case(source, replace(run, setup=one.run.setup), scene) for run in self.runs.values()
            ):
                raise no_match(source, one.run, scene)
        return found

    def analysed(
        self,
        wanted: Mapping[Conditions, SavedAnalysis | None],
        *,
        uncertainty: bool,
        cross_polar: bool = False,
        on_case: Progress | None = None,
    ) -> AnalysisSet:
        """Each case starts from its own saved analysis. `cross_polar` analyses its partner too."""
        prepared, analyses = self.prepared(wanted), dict[Conditions, Analysis]()
        for case, saved in wanted.items():
            if on_case:
                on_case(len(analyses), len(wanted))
            with self.naming(case):
                analyses[case] = self._follow(prepared[case], saved, uncertainty)
        partners, cases = cross_polar_cases(self.runs) if cross_polar else {}, []
        for case in in_order(wanted):
            across = analyses.get(partners[case]) if case in partners else None
            if case in partners and across is None:
                with self.naming(partners[case]):
                    partner = prepare_case(self.runs[partners[case]], self._given, wanted[case])
                    across = self._follow(partner, wanted[case], False)
            tx_deg = prepared[case].tx_deg
            cases.append(Case(case, analyses[case], None if tx_deg is None else -tx_deg, across))
        return AnalysisSet(tuple(cases), notes=tuple(dict.fromkeys(_notes(prepared))))

    def _follow(self, prepared: Prepared, saved: SavedAnalysis | None, uncertainty: bool) -> Analysis:
        automatic = prepared.run.setup.analysis.gate == "auto"
        gate = self._gate(geometry_of(prepared.run.sweep.conditions), saved) if automatic else None
        return follow(replace(prepared, draft=self._draft), gate, uncertainty=uncertainty)

    def _gate(self, geometry: Conditions, saved: SavedAnalysis | None) -> SharedGate | None:
        """From every case of this geometry, corrected as the one that asks is.

        Analyses that were saved with the same options hold the very same objects, and so share a search.
        """
        options = saved.recipe.options if saved else {}
        key = geometry, frozenset((name, id(value)) for name, value in options.items())
        if key not in self._gates:
            alike, states = [run for case, run in self.runs.items() if geometry_of(case) == geometry], []
            for run in alike if len(alike) > 1 else ():
                with suppress(InputError):  # that case's own analysis says what is wrong with it
                    one = prepare_case(run, self._given, saved)
                    states.append(before_gate(one.run, one.background))
            self._gates[key] = shared_gate(states) if len(states) > 1 else None
        return self._gates[key]


def _notes(prepared: Mapping[Conditions, Prepared]) -> Iterator[str]:
    """Where one input serves cases that it may not suit."""
    varying = varying_in(prepared)
    chamber = [*geometry_of(dict.fromkeys(varying, "")), *filter(None, [name_for(POLARISATION, varying)])]
    for one in prepared.values():
        for scene, other in (("background", one.background), ("plate", one.plate)):
            if other is None:
                continue
            has, lit = {*map(meaning_of, other.sweep.conditions)}, geometry_of(other.sweep.conditions)
            for name in chamber:
                if meaning_of(name) not in has and (meaning_of(name) == POLARISATION or not lit):
                    yield (
                        f"The {scene} does not say which {name} it was measured with, and serves them all. "
                        "Measure one for each, and give it that condition."
                    )
        if name := name_for(STATE, varying):
            for option in sorted({"design", "simulated"} & one.inputs.keys()):
                what = "design" if option == "design" else "simulated pattern"
                yield f"One {what} is used for every {name}: --select the one that it describes."
