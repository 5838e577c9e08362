"""Ranges that a setup may hold, but that no chamber has: most are in the wrong unit."""

from collections.abc import Iterator

from labmts.model.setup import Setup
from labmts.model.tables import value_at

_KEYS = (
    "geometry.tx_range_m",
    "geometry.rx_range_m",
    "geometry.diagonal.tx_range_m",
    "geometry.diagonal.rx_range_m",
    "horn.friis_range_m",
)
_SHORTEST_M = 0.03


def implausible_ranges(setup: Setup, *tables: str) -> Iterator[str]:
    """A sentence for each, in the named tables or else in all."""
    longest_m = setup.plan.longest_range_m
    for key in _KEYS:
        range_m = value_at(setup, key)
        if range_m is None or not key.startswith(tables or ""):
            continue
        shortest_m = max(_SHORTEST_M, (setup.sample.length_m or 0.0) / 2 * key.startswith("geometry"))
        if range_m > longest_m:
            yield (
                f"{key} is {range_m:g} m. If that is in centimetres, write {range_m / 100:g}; if it is "
                f"right, raise plan.longest_range_m ({longest_m:g})."
            )
        elif range_m < shortest_m:
            yield f"{key} is {range_m:g} m, which leaves the horn no room: give metres, and the sample in mm."
