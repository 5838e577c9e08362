"""The options of a figure, defined once for the command, the window and Python.

Each also takes the text that is typed after its flag.
"""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, field_validator

from labmts.model.errors import InputError
from labmts.model.settings.options import Options
from labmts.model.settings.processing import Flag

COLUMN_IN, PAGE_IN = 3.5, 7.16

_WIDTHS_IN = {"column": COLUMN_IN, "page": PAGE_IN}
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
_SIZE = re.compile(r"([\d.]+)(?:[x×]([\d.]+))?(in|cm|mm)?")
_SMALLEST_IN, _LARGEST_IN = 1.5, 40.0


def as_list(value: Any) -> Any:
    """Text is split at its semicolons, or if it has none at its commas."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(";" if ";" in value else ",") if part.strip()]
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if isinstance(value, int | float) else value


def _as_limits(value: Any) -> Any:
    ends = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else as_list(value)
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{value!r} is not a pair of limits: give LOW:HIGH, such as 9:11, or 0.5: for one.")
    return ends


Limits = Annotated[
    tuple[float | None, float | None] | None, BeforeValidator(_as_limits), Flag(metavar="LOW:HIGH")
]
OF_ONE_FIGURE = ("xlim", "ylim", "clim", "title", "xlabel", "ylabel")
"""These would make no sense on every figure at once."""


class FigureOptions(Options):
    """What a figure shows, and how. Whatever is left out is as in the report."""

    subject: ClassVar[str] = "A figure"

    frequencies_ghz: Annotated[
        tuple[float, ...] | None, BeforeValidator(as_list), Flag(metavar="9,10,11")
    ] = Field(
        default=None,
        min_length=1,
        max_length=24,
        title="Frequencies",
        description="Where patterns and currents are drawn; the nearest frequency of the sweep is used",
    )
    quantity: Literal["directivity", "rcs", "level"] | None = Field(
        default=None, title="Quantity", description="What patterns and maps show"
    )
    normalise: bool = Field(
        default=False, title="Normalise", description="Draw each pattern in dB below its own peak"
    )
    curves: Annotated[tuple[str, ...] | None, BeforeValidator(as_list), Flag(metavar="NAME,NAME")] = Field(
        default=None,
        min_length=1,
        title="Curves",
        description="The curves to draw, such as measured,predicted",
    )
    intervals: bool = Field(default=True, title="Intervals", description="Shade the 95% intervals")
    guides: bool = Field(default=True, title="Guides", description="Mark the target and the band")
    xlim: Limits = Field(default=None, title="x limits", description="The x axis's limits, in its own unit")
    ylim: Limits = Field(default=None, title="y limits", description="The y axis's limits, or the radius's")
    clim: Limits = Field(default=None, title="Colour limits", description="The limits of a colour scale")
    labels: Annotated[Mapping[str, str] | None, Flag(metavar="NAME=TEXT;...")] = Field(
        default=None, title="Labels", description="New words for the legend, such as measured=This work"
    )
    title: str | None = Field(default=None, title="Title", description="A title above the figure")
    xlabel: str | None = Field(default=None, title="x label", description="The x axis's label")
    ylabel: str | None = Field(default=None, title="y label", description="The y axis's label")
    legend: bool = Field(default=True, title="Legend", description="Draw the legend")
    size: Annotated[tuple[float, float | None] | None, Flag(metavar="column|page|WxH")] = Field(
        default=None,
        title="Size",
        description="column, page, a width, or a width and a height: 3.5x2.5 in inches, or 85x60mm",
    )
    font_pt: float = Field(
        default=8.0, ge=4, le=48, title="Type size", description="The type's size in points"
    )
    dpi: int = Field(
        default=300, ge=50, le=1200, title="Resolution", description="Dots per inch of a PNG file"
    )

    @field_validator("xlim", "ylim", "clim")
    @classmethod
    def _ascend(cls, limits: Any) -> Any:
        if None not in limits and limits[0] >= limits[1]:
            raise InputError(f"The limits {limits[0]:g}:{limits[1]:g} must rise: give LOW:HIGH.")
        return limits

    @field_validator("labels", mode="before")
    @classmethod
    def _labels_from_text(cls, labels: Any) -> Any:
        if not isinstance(labels, str):
            return labels
        pairs = [part.partition("=") for part in (as_list(labels) if labels.count("=") > 1 else [labels])]
        if not all(mark for _, mark, _ in pairs):
            raise InputError(f"{labels!r} should be NAME=TEXT, with a semicolon between two of them.")
        return {name.strip(): text.strip() for name, _, text in pairs}

    @field_validator("size", mode="before")
    @classmethod
    def _size_from_text(cls, size: Any) -> Any:
        if not isinstance(size, str):
            return (size, None) if isinstance(size, int | float) else size
        word = size.lower().replace(" ", "")
        if word in _WIDTHS_IN:
            return _WIDTHS_IN[word], None
        if not (found := _SIZE.fullmatch(word)):
            raise InputError(f"The size {size!r} is not column, page, or WIDTHxHEIGHT, such as 85x60mm.")
        return [side and float(side) / _PER_INCH[found[3] or "in"] for side in found.groups()[:2]]

    @field_validator("size")
    @classmethod
    def _size_can_be_printed(cls, size: Any) -> Any:
        if not all(side is None or _SMALLEST_IN <= side <= _LARGEST_IN for side in size):
            raise InputError(
                f"A figure's sides must be {_SMALLEST_IN:g} to {_LARGEST_IN:g} inches. "
                "For millimetres, write 85x60mm."
            )
        return size
