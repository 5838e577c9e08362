"""A comparison as text tables, for the terminal, the report, LaTeX and the window."""

from labmts.analysis.between_runs.results import RunComparison
from labmts.model.findings.difference import Difference
from labmts.model.result import EFFICIENCIES
from labmts.report.tables import (
    HEADLINE_COLUMNS,
    LABELS,
    TURNING_LABELS,
    TextTable,
    decimals_of,
    ghz_span,
    headline_rows,
    interval_text,
    number,
    source_label,
)

_VERDICTS = {True: "yes", False: "no", None: "not known"}
_NARROWED_BY = {"lean": "`labmts align` narrows it", "gain": "one gain calibration for both would cancel it"}


def quantity_label(comparison: RunComparison, quantity: str) -> str:
    turns = all(run.separation_deg is not None for run in comparison.runs.values())
    return (LABELS | TURNING_LABELS if turns else TURNING_LABELS | LABELS)[quantity]


def quantities_of(comparison: RunComparison) -> list[str]:
    order = [*EFFICIENCIES, "peak_rcs_dbsm", "peak_level_db", "beam_deg"]
    return [name for name in order if any(name in means for means in comparison.means.values())]


def drawn_differences(comparison: RunComparison) -> list[str]:
    """The quantities, up to three, whose differences are worth a plot."""
    held = {one.quantity for one in comparison.differences} - {"beam_deg"}
    return [name for name in quantities_of(comparison) if name in held][:3]


def comparison_headline(comparison: RunComparison) -> str:
    first, *others = comparison.runs
    return f"{'; '.join(others)}, against {first}"


def _judged(found: Difference | None, decimals: int) -> tuple[str, ...]:
    if found is None:
        return ("",) * 3
    share = found.share_exceeding
    return (
        number(found.mean, decimals, sign=True),
        interval_text(found.interval, decimals, sign=True),
        _VERDICTS[found.exceeds] + ("" if share is None else f" ({share:.0%})"),
    )


def differences_table(comparison: RunComparison) -> TextTable:
    found = {(one.run, one.quantity): one for one in comparison.differences}
    rows = []
    for quantity in quantities_of(comparison):
        label, decimals = quantity_label(comparison, quantity), max(decimals_of(quantity), 2)
        for index, (name, means) in enumerate(comparison.means.items()):
            words = "" if index else label.removesuffix(" efficiency"), name
            rows.append(
                (
                    *words,
                    number(means.get(quantity), decimals),
                    *_judged(found.get((name, quantity)), decimals),
                )
            )
    band = ghz_span(comparison.band_hz) if comparison.band_hz else "each run's own band"
    return TextTable(
        f"Means over {band}, and differences from {comparison.reference}",
        ("Quantity", "Run", "Mean", "Difference", "95% interval", "Differs"),
        tuple(rows),
        label_columns=2,
        note=(
            "A mean differs if its interval leaves out zero. In brackets is the share of the frequencies "
            "at which the runs differ."
        ),
    )


def difference_facts(comparison: RunComparison) -> list[tuple[str, str]]:
    """A label and a line for each difference."""
    facts = []
    for one in comparison.differences:
        mean, interval, verdict = _judged(one, max(decimals_of(one.quantity), 2))
        label = quantity_label(comparison, one.quantity) + f", {one.run}" * (len(comparison.runs) > 2)
        facts.append((label, mean + f" (95%: {interval})" * bool(one.interval) + f"; differs: {verdict}"))
    return facts


def runs_table(comparison: RunComparison) -> TextTable | None:
    """What to quote for each run on its own."""
    rows = tuple(
        ("" if index else name, label.split()[0], *cells)
        for name, run in comparison.runs.items()
        for index, (label, *cells) in enumerate(headline_rows(run))
    )
    header = ("Run", "Efficiency", *HEADLINE_COLUMNS)
    return TextTable("Each run alone, over its own band", header, rows, 2) if rows else None


def sharing_sentences(comparison: RunComparison) -> list[str]:
    """For each run: what cancels and why, and what is left."""
    sentences = []
    for name, shared in comparison.shared.items():
        judged = {one.quantity: one for one in comparison.differences if one.run == name and one.interval}
        if not judged:
            continue
        reasons = {why: [source for source in shared if shared[source] == why] for why in shared.values()}
        parts = "; ".join(f"{', '.join(sources)} ({why})" for why, sources in reasons.items())
        text = f"{name} is taken to share no error with {comparison.reference}."
        if parts:
            text = f"{name} shares errors with {comparison.reference}: {parts}."
            text += " The rest are taken as independent."
        if (total := judged.get("total_efficiency")) and not total.exceeds:
            largest = max(total.contributions, key=total.contributions.__getitem__)
            remedy = f": {_NARROWED_BY[largest]}" if largest in _NARROWED_BY.keys() - shared else ""
            text += f" The largest left in the total efficiency is {largest}{remedy}."
        sentences.append(text)
    return sentences


def sources_table(comparison: RunComparison) -> TextTable | None:
    judged = {(one.run, one.quantity): one.contributions for one in comparison.differences if one.interval}
    quantities = [name for name in quantities_of(comparison) if any(name == own for _, own in judged)]
    rows = []
    for name, shared in comparison.shared.items():
        columns = [judged.get((name, quantity), {}) for quantity in quantities]
        for index, source in enumerate(dict.fromkeys(source for column in columns for source in column)):
            kind = "shared" if source in shared else "independent"
            rows.append(
                (
                    "" if index else name,
                    source_label(source),
                    kind,
                    *(number(one.get(source), 4) for one in columns),
                )
            )
    labels = (quantity_label(comparison, name).removesuffix(" efficiency") for name in quantities)
    limits = (
        "These are the standard uncertainties (one sigma) of each mean difference. They do not cover echoes "
        "that no gate removed, or a cable or a VNA calibration that changed between the runs."
    )
    note = " ".join([*sharing_sentences(comparison), limits])
    header = ("Run", "Source", "Error", *labels)
    return TextTable("Uncertainty of the differences", header, tuple(rows), 3, note) if rows else None


def comparison_tables(comparison: RunComparison) -> list[TextTable]:
    found = differences_table(comparison), runs_table(comparison), sources_table(comparison)
    return [table for table in found if table]
