"""A diagnosis in sentences."""

from collections.abc import Iterable, Iterator, Mapping

from labmts.model.findings.diagnosis import Cause, Diagnosis, Suspect

_NOTABLE_LEVEL_DB = 1.0
_NOTABLE_SCATTER_PERCENT = 2.0

_SENTENCES = {  # for a value above the expected one, and for one below it
    "etch_um": ("Every edge is over-etched by {}.", "Every edge is under-etched by {}."),
    "reactance_percent": ("Every reactance is {} too large.", "Every reactance is {} too small."),
    "permittivity": (
        "The permittivity is {} above the design's.",
        "The permittivity is {} below the design's.",
    ),
    "thickness_mm": ("The substrate is {} too thick.", "The substrate is {} too thin."),
    "extra_loss_ohm": ("The strips have {} more resistance.", "The strips have {} less resistance."),
    "offset_along_mm": (
        "The board stood {} off the axis, towards +y.",
        "The board stood {} off the axis, towards -y.",
    ),
    "offset_normal_mm": (
        "The ground plane stood {} in front of the axis.",
        "The ground plane stood {} behind the axis.",
    ),
    "turn_deg": (
        "The board was turned {} towards positive angles.",
        "The board was turned {} towards negative angles.",
    ),
    "arm_zero_deg": (
        "The arm stood {} further positive than recorded.",
        "The arm stood {} further negative than recorded.",
    ),
}
_OTHER_CAUSES = (
    "Check that this is the board's own design, the horns' polarisation, tx_deg and the ranges. Look for "
    "echoes in the report's time response, and try --gate auto or --background."
)


def _amount(cause: Cause, value: float) -> str:
    return cause.text(abs(value))


def _of_cause(key: str, cause: Cause) -> str:
    change = cause.value - cause.expected
    if key == "etch_um" and cause.expected:
        return (
            f"The factory took {cause.text(cause.value)} off every edge, and the design expected "
            f"{cause.text(cause.expected)}."
        )
    return _SENTENCES[key][change < 0].format(_amount(cause, change))


def _either(causes: Mapping[str, Cause], pair: tuple[str, str]) -> str:
    return " or the ".join(causes[key].label.lower() for key in pair)


def split_unknown(causes: Mapping[str, Cause], pair: tuple[str, str]) -> str:
    return (
        f"The sweep cannot say whether the {_either(causes, pair)} is at fault, so the fitted design is one "
        "of many that fit. Measure a gap under a microscope, and check the laminate, before you order "
        "another board."
    )


def _of_suspect(suspect: Suspect, diagnosis: Diagnosis) -> str:
    y_mm = diagnosis.strip_y_mm[suspect.strip - 1]
    what = (
        f"has {suspect.ratio:.2f} times its reactance" if suspect.kind == "detuned" else f"is {suspect.kind}"
    )
    others = " or ".join(map(str, suspect.or_strips))
    return f"Strip {suspect.strip}, at y = {y_mm:.1f} mm in the layout, {what}." + (
        f" It could be strip {others} instead." * bool(others)
    )


def findings(
    diagnosis: Diagnosis, passes_for: Mapping[tuple[str, str], float], together: Iterable[tuple[str, str]]
) -> Iterator[str]:
    """The verdict, then the causes with the greatest effect first, and then what cannot be told."""
    misfit, causes = diagnosis.misfit, diagnosis.causes
    if diagnosis.verdict == "unexplained":
        yield (
            "Nothing that labmts can fit explains this sweep: not the etch, the laminate, loss, the "
            f"mounting, or a few faulty strips. The best fit still differs from it by {misfit.fitted:.0%}."
        )
        yield _OTHER_CAUSES
        return
    yield (
        f"The sweep is {diagnosis.verdict}. It differs from the design's by {misfit.designed:.1%}, and "
        f"from the fitted board's by {misfit.fitted:.1%}, where noise alone would leave {misfit.noise:.1%}."
    )
    if diagnosis.reversed:
        yield (
            "The board stood reversed end for end, or else the angles are counted the other way. Strips are "
            "numbered here as in the design."
        )
    ranked = [(cause.effect, _of_cause(key, cause)) for key, cause in causes.items() if cause.stands_out]
    ranked += [(suspect.effect, _of_suspect(suspect, diagnosis)) for suspect in diagnosis.suspects]
    ranked += [
        (max(causes[key].effect for key in pair), f"The {_either(causes, pair)} is off, or both are.")
        for pair in together
    ]
    yield from (sentence for _, sentence in sorted(ranked, reverse=True))
    if not diagnosis.suspects:
        yield "No strip is found broken or shorted."
    if (diagnosis.scatter_percent or 0) > _NOTABLE_SCATTER_PERCENT:
        yield f"The strips' reactances scatter by about {diagnosis.scatter_percent:.1f}% rms."
    elif not (ranked or diagnosis.reversed):
        yield "Within the intervals, the board is as designed."
    if abs(level_db := diagnosis.level_db or 0) > _NOTABLE_LEVEL_DB:
        yield (
            f"The whole sweep lies {abs(level_db):.1f} dB {'above' if level_db > 0 else 'below'} the fitted "
            "board's. Check the gain, the cables, the ranges and the board's lean, which act alike."
        )
    for (first, second), worth in passes_for.items():
        one, other = causes[first], causes[second]
        step = float(f"{(other.high - other.low) / 2:.1g}")
        yield (
            f"This sweep cannot tell the {one.label.lower()} from the {other.label.lower()}: raising the "
            f"{other.label.lower()} by {other.text(step)} acts like {'raising' if worth > 0 else 'lowering'} "
            f"the {one.label.lower()} by {_amount(one, worth * step)}."
        )
    if unseen := diagnosis.unseen_strips:
        count = len(diagnosis.strip_y_mm)
        which = (
            f"strip {', '.join(map(str, unseen))}"
            if len(unseen) <= 8
            else f"{len(unseen)} of the {count} strips"
        )
        yield f"A break in {which} would change this sweep too little to be found."


def partly_explained(diagnosis: Diagnosis) -> str:
    return (
        "Something that labmts does not fit is at work too, so the causes found may be wrong by more than "
        f"their intervals: {diagnosis.misfit.fitted:.1%} of the sweep is left over. {_OTHER_CAUSES}"
    )
