"""The corrections, in the order in which they are made. Each is a module here with a function `apply`."""

from importlib import import_module

from labmts.analysis.state import Step

_ORDER = (
    "drift",
    "background",
    "diagonal",
    "gate",
    "lean",
    "far_field",
    "width",
)

STEPS: tuple[Step, ...] = tuple(import_module(f"{__name__}.{name}").apply for name in _ORDER)
