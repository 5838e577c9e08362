"""The options of an analysis, defined once for the command, the window, Python and the saved analysis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, ValidationError, field_validator

from labmts.model.errors import InputError
from labmts.model.settings.processing import AnalysisSettings, Flag, GateChoice, Needs
from labmts.model.tables import Degrees, Table

Mark = TypeVar("Mark")

NONE = "none"
"""In place of a file: go without the one that the run would supply."""


@dataclass(frozen=True)
class Source:
    """An option that names a file, or in Python gives the loaded object. `label` heads its provenance."""

    label: str
    kind: Literal["sweep", "toml", "any"]


def parse_gate(text: str) -> GateChoice:
    """off, auto, or START:STOP in ns."""
    word = text.strip().lower()
    if word in ("off", "auto"):
        return "off" if word == "off" else "auto"
    try:
        start, stop = (float(part) for part in word.split(":"))
    except ValueError:
        raise InputError(f"The gate {text!r} is not off, auto, or START:STOP in ns, such as 15:25.") from None
    if not -math.inf < start < stop < math.inf:
        raise InputError(f"The gate {text} must start before it stops: give START:STOP in ns.")
    return start, stop


class Options(Table):
    """Options whose flags, keywords and controls are all made from their fields."""

    subject: ClassVar[str] = "An analysis"

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """None means not given. A wrong value raises InputError, and a wrong name TypeError."""
        if unknown := keywords.keys() - cls.model_fields.keys():
            raise TypeError(f"{cls.subject} has no option {min(unknown)!r}.")
        try:
            return cls(**{key: value for key, value in keywords.items() if value is not None})
        except ValidationError as error:
            problem = error.errors()[-1]
            cause = problem.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                raise cause from None
            raise InputError(
                f"{problem['loc'][0]} cannot be {problem['input']!r}: {problem['msg']}."
            ) from None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}


class AnalysisOptions(AnalysisSettings, Options):
    """The setup's [analysis] table, and what else an analysis takes. Only the options `given` count."""

    background: Annotated[Any, Source("Background", "sweep")] = Field(
        default=None, description="A sweep of the empty chamber, to subtract"
    )
    gain: Annotated[Any, Source("Gain", "any"), Flag(metavar="GAIN.csv|DBI")] = Field(
        default=None, description="The horns' gain: a file, or one value in dBi"
    )
    design: Annotated[Any, Source("Design", "toml")] = Field(
        default=None,
        description="The sample's design, which completes the range correction and is compared with",
    )
    plate: Annotated[Any, Source("Plate", "sweep")] = Field(
        default=None,
        description="A metal plate's sweep, for the ratio to it. It also checks or gives the gain",
    )
    simulated: Annotated[Any, Source("Simulated pattern", "any")] = Field(
        default=None, description="An HFSS or CST pattern, drawn as a third curve"
    )
    setup: Annotated[Any, Source("Setup", "toml")] = Field(
        default=None, description="A setup, whose tables replace the run's own"
    )
    simulated_hz: Annotated[float | None, Flag("simulated-ghz", unit=1e9), Needs("simulated")] = Field(
        default=None,
        gt=0,
        le=2e12,
        title="Simulated at",
        description="The simulated pattern's frequency, if its file does not say",
    )
    simulated_phi_deg: Annotated[Degrees | None, Flag("phi", "DEG"), Needs("simulated")] = Field(
        default=None, title="Simulated cut", description="The plane in which to cut the simulated pattern"
    )
    parameter: Annotated[str | None, Flag(metavar="S43")] = Field(
        default=None, description="The S-parameter to read from files that hold several"
    )
    uncertainty: bool = Field(default=True, description="Work out the uncertainty budget")
    saved: Annotated[Literal["latest", "none"] | int, Flag(metavar="latest|none|N")] = Field(
        default="latest", description="Which of the run's saved analyses to start from"
    )

    @field_validator("gate", mode="before")
    @classmethod
    def _gate_from_text(cls, gate: Any) -> Any:
        if isinstance(gate, tuple | list):
            gate = ":".join(map(str, gate))
        return parse_gate(gate) if isinstance(gate, str) else gate


def mark_of(option: str, kind: type[Mark], among: type[Options] = AnalysisOptions) -> Mark | None:
    """The option's `Flag`, `Needs` or `Source`."""
    marks = among.model_fields[option].metadata
    return next((mark for mark in marks if isinstance(mark, kind)), None)


def flag_of(option: str, among: type[Options] = AnalysisOptions) -> str:
    """The option's name on the command line."""
    return "--" + ((mark_of(option, Flag, among) or Flag()).name or option.replace("_", "-"))


def idle_warnings(given: Iterable[str], present: Iterable[str]) -> list[str]:
    """A warning for each option `given` that needs one which is not `present`."""
    needs = {option: mark_of(option, Needs) for option in given}
    return [
        f"{flag_of(option)} does nothing without {flag_of(need.option)}."
        for option, need in needs.items()
        if need and need.option not in set(present)
    ]
