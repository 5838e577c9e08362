"""What a VNA says that it is set to, against what was asked for.

`actual` holds the settings as read back, by their [vna] keys, with the start and the stop in Hz.
"""

import math

import numpy as np

from labmts.drivers.vnas.scpi_settings import Setting
from labmts.model.arrays import Floats
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings

_AXIS_TOLERANCE = 1e-5
"""Relative. It admits a frequency that is written with six digits."""


def differences(settings: list[Setting], actual: dict[str, float]) -> list[str]:
    return [
        f"The VNA set its {s.label} to {actual[s.key]:.10g}, where vna.{s.key} asks for {s.value:.10g}."
        for s in settings
        if s.key and not math.isclose(actual[s.key], float(s.value), rel_tol=1e-9, abs_tol=1e-6)
    ]


def is_linear_sweep(axis_hz: Floats, start_hz: float, stop_hz: float, points: int) -> bool:
    return len(axis_hz) == points and bool(
        np.allclose(axis_hz, np.linspace(start_hz, stop_hz, points), rtol=_AXIS_TOLERANCE, atol=0)
    )


def checked_axis(axis: Floats, wanted: VnaSettings, actual: dict[str, float]) -> Floats:
    start_hz = actual.get("start_ghz", wanted.start_ghz * 1e9)
    stop_hz, points = actual.get("stop_ghz", wanted.stop_ghz * 1e9), round(actual["points"])
    sweep = f"{start_hz / 1e9:g} to {stop_hz / 1e9:g} GHz in {points} points"
    if not is_linear_sweep(axis, start_hz, stop_hz, points):
        ends = f" from {axis[0]:g} to {axis[-1]:g}" if len(axis) else ""
        raise InstrumentError(
            f"The VNA's axis has {len(axis)} points{ends}, which is not the linear sweep from {sweep} "
            "that it is set to. Turn off its time domain, segments and CW mode."
        )
    if not (np.diff(axis) > 0).all():
        raise InstrumentError(
            f"The VNA cannot sweep from {wanted.start_ghz:g} to {wanted.stop_ghz:g} GHz: it went to "
            f"{sweep}. Change vna.start_ghz and vna.stop_ghz."
        )
    return axis
