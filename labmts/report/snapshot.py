"""What one plot of the window shows, as plain data that can become a figure or a table."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Floats
from labmts.report.curves import Stroke

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curve:
    """`band` is a lower and an upper edge to shade between."""

    name: str
    x: Floats
    y: Floats
    stroke: Stroke
    band: tuple[Floats, Floats] | None = None
    points: bool = False


@dataclass(frozen=True, eq=False)
class Image:
    """`pixels` fill `extent` (left, right, bottom, top). `samples` are the (x, y, value) that they show."""

    y_label: str
    pixels: Floats
    extent: tuple[float, float, float, float]
    levels: Limits
    samples: tuple[tuple[Floats, float | str, Floats], ...]
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`title` names the quantity. The limits are those in view, and a `polar` one's are angle and level."""

    title: str
    x_label: str
    curves: tuple[Curve, ...]
    x_limits: Limits
    y_limits: Limits
    polar: bool = False
    image: Image | None = None
    warnings: tuple[str, ...] = ()


def snapshot_csv(snapshot: Snapshot) -> str:
    """A tidy table of every sample, in view or not, under its warnings as comments."""
    text = io.StringIO()
    text.writelines(f"# Warning: {' '.join(warning.split())}\n" for warning in snapshot.warnings)
    csv.writer(text, lineterminator="\n").writerows(_rows(snapshot))
    return text.getvalue()


def _rows(snapshot: Snapshot) -> Iterator[tuple[object, ...]]:
    if image := snapshot.image:
        yield snapshot.x_label, image.y_label, snapshot.title
        for xs, y, values in image.samples:
            for x, value in zip(xs, values, strict=True):
                if np.isfinite(value):
                    yield f"{x:.10g}", y if isinstance(y, str) else f"{y:.10g}", f"{value:.10g}"
        return
    banded = any(curve.band for curve in snapshot.curves)
    yield "Curve", snapshot.x_label, snapshot.title, *(("95% low", "95% high") if banded else ())
    for curve in snapshot.curves:
        edges = curve.band or (np.full(len(curve.x), np.nan),) * 2 * banded
        for numbers in zip(curve.x, curve.y, *edges, strict=True):
            if np.isfinite(numbers[:2]).all():
                yield curve.name, *(f"{number:.10g}" if np.isfinite(number) else "" for number in numbers)
