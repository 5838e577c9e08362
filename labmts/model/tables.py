"""The base of every table in a setup or design file, and the field types they share."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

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
        if isinstance(value, bool) and "bool" not in str(annotation):
            raise ValueError("true or false does not fit here")
        return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower value first")
    return pair


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts from the folder of the file being read, given as context={"folder": ...}."""
    return Path((info.context or {}).get("folder", ""), path)


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Gigahertz = Annotated[float, Field(gt=0, le=2000)]
FrontAngle = Annotated[float, Field(gt=-90, lt=90)]
Interval = Annotated[tuple[float, float], AfterValidator(_ascending)]
Band = Annotated[tuple[Gigahertz, Gigahertz], AfterValidator(_ascending)]
LinkedFile = Annotated[Path, AfterValidator(_beside_file)]


def required(value: T | None, key: str, purpose: str) -> T:
    """`value`, or an error saying that `purpose` needs the setup's `key`."""
    if value is None:
        raise InputError(f"{purpose} needs {key}: add it to the setup.")
    return value
