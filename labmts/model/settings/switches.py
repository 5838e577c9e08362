"""What True, False and None mean as the keywords of an analysis, and what stands for one that is left out."""

import warnings
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np

from labmts.model.errors import InputError
from labmts.model.settings.options import NONE, AnalysisOptions, Source, mark_of
from labmts.model.settings.processing import GateChoice

GateKeyword: TypeAlias = GateChoice | str | bool | EllipsisType | None

NONE_IS_FALSE = ("gate", "background", "plate", "design", "simulated", "setup", "saved", "uncertainty")
"""For the other options None is "left out": release 0.1.0 said so, and off would change every result."""

_FILES = [key for key in AnalysisOptions.model_fields if mark_of(key, Source)]
_WORDS = {"gate": ("off", "auto"), "range_correction": ("off", "on"), "saved": (NONE, "latest")}


def options_from(**keywords: Any) -> AnalysisOptions:
    """As `AnalysisOptions.of`, for keywords that a user wrote. `...` stands for one that is left out."""
    meant = {}
    for key, value in keywords.items():
        value = None if value is ... else False if value is None and key in NONE_IS_FALSE else value
        if isinstance(value, bool | np.bool_) and key in AnalysisOptions.model_fields:
            if value and key in _FILES:
                raise InputError(f"{key} cannot be True: give it a file, or leave it out.")
            value = _WORDS.get(key, (False, True))[int(value)]
        meant[key] = value
    return AnalysisOptions.of(**meant)


def warn_of_gate_none(keyword: object, in_setup: GateChoice) -> None:
    """In release 0.1.0 the setup's gate was then applied, so a script of that time must be told."""
    if keyword is None and in_setup != "off":
        warnings.warn(
            "gate=None switches off the gate that the setup asks for, which labmts 0.1.0 applied. Leave the "
            "keyword out to keep that gate, or give gate=False to switch it off without this message.",
            stacklevel=4,
        )
