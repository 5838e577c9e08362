"""The base of every table in a setup or design file, and the field types they share."""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Self, TypeVar, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from labmts.model.errors import InputError

T = TypeVar("T")


class Table(BaseModel):
    """Immutable; an unknown key is an error, so a misspelt one cannot fall back to a default.

    Fields carry the file's units in their names. A field's description is shown beside it in the window.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_boolean_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and not {bool, Any} & set(members(annotation)):
            raise ValueError("true or false does not fit here")
        return value

    def settled(self) -> Self:
        """Work out whatever follows from the keys. Validation does; a table built without it calls this."""
        return self


class OnResume(Enum):
    """Whether a setup's key may differ when a run is resumed. Every key declares one."""

    FIXED = "It decides what a trace means, or where the arm goes: a change is refused."
    FREE = "It is what one changes to get round a fault: the new value is used."
    ADDRESS = "It may change, since instruments are known by identity, but not to or from an emulator."
    FOR_ANALYSIS = "Only the analysis reads it: the run goes on, and keeps its own value."


Fixed = Annotated[T, OnResume.FIXED]
Free = Annotated[T, OnResume.FREE]
Address = Annotated[T, OnResume.ADDRESS]
ForAnalysis = Annotated[T, OnResume.FOR_ANALYSIS]


def members(annotation: Any) -> Iterator[Any]:
    """The alternatives of a type, without their constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from members(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from members(member)
    else:
        yield annotation


def tables_in(annotation: Any) -> list[type[Table]]:
    """The kinds of table that a key may hold."""
    return [kind for kind in members(annotation) if isinstance(kind, type) and issubclass(kind, Table)]


def leaves(kind: type[Table], above: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every key that holds a value and not a table, by its dotted name."""
    for key, field in kind.model_fields.items():
        inner = tables_in(field.annotation)
        if not inner:
            yield above + key, field
        for table in inner:
            yield from leaves(table, f"{above}{key}.")


def value_at(table: Table, dotted: str) -> Any:
    """The value of a dotted key, or None if its table is left out."""
    value: Any = table
    for key in dotted.split("."):
        value = getattr(value, key, None)
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower value first")
    return pair


def _a_millimetre_at_least(range_m: float) -> float:
    if range_m < 0.001:
        raise ValueError("that is under a millimetre: give metres")
    return range_m


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts from the folder of the file being read, given as context={"folder": ...}."""
    return Path((info.context or {}).get("folder", ""), path)


# Every number has bounds, far outside real use. They catch a wrong unit, and keep the arithmetic finite.
Millimetres = Annotated[float, Field(ge=1e-6, le=1e6)]
Range = Annotated[float, Field(gt=0, le=1000), AfterValidator(_a_millimetre_at_least)]
Gigahertz = Annotated[float, Field(ge=1e-6, le=2000)]
Degrees = Annotated[float, Field(ge=-3600, le=3600)]
Arc = Annotated[float, Field(gt=0, le=360)]
FrontAngle = Annotated[float, Field(gt=-90, lt=90)]
Lean = Annotated[float, Field(ge=-20, le=20)]
LevelDb = Annotated[float, Field(ge=-1000, le=100)]
GainDbi = Annotated[float, Field(ge=-100, le=100)]
Ohms = Annotated[float, Field(ge=-1e12, le=1e12)]
Ascending = Annotated[tuple[T, T], AfterValidator(_ascending)]
Band = Ascending[Gigahertz]
# Version 2 of a setup or design only adds keys, whose defaults suit a file of version 1.
Version2 = Annotated[Literal[1, 2], AfterValidator(lambda version: 2)]
LinkedFile = Annotated[Path, AfterValidator(_beside_file)]


def required(value: T | None, key: str, purpose: str) -> T:
    """`value`, or an error saying that `purpose` needs the setup's `key`."""
    if value is None:
        raise InputError(f"{purpose} needs {key}: add it to the setup.")
    return value
