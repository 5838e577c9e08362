"""The VNA as the loop uses it: configured on demand, reconnected after a fault, its traces checked."""

from threading import Event

import numpy as np

from labmts.drivers.protocols import RetryableError, Vna, VnaState
from labmts.model.arrays import Complexes
from labmts.model.instruments import VnaSettings


class VnaSession:
    """`least_margin_s` is the patience that an emulated chamber needs while it solves the board."""

    def __init__(self, vna: Vna, least_margin_s: float = 0.0) -> None:
        self.vna = vna
        self._least_margin_s = least_margin_s
        self.state: VnaState | None = None
        self._settings: VnaSettings | None = None
        self._out_of_step = False

    def configure(self, settings: VnaSettings) -> VnaState:
        """Apply the settings and read them back afresh: someone may have calibrated since the last time."""
        self._settings = None
        self._begin()
        margin_s = max(settings.sweep_margin_s, self._least_margin_s)
        self.state = self.vna.configure(settings.model_copy(update={"sweep_margin_s": margin_s}))
        self._settings, self._out_of_step = settings, False
        return self.state

    def ready(self, settings: VnaSettings) -> VnaState:
        """Like `configure`, but free if these settings are in force."""
        return self.state if self.state and settings == self._settings else self.configure(settings)

    def sweep(self, stop: Event) -> Complexes:
        self._begin()
        s21 = self.vna.sweep(stop)
        if self.state is None or s21.shape != self.state.frequency_hz.shape:
            raise RetryableError(f"The VNA sent {s21.size} points, which is not what it was set to.")
        if not np.isfinite(s21).all() or np.abs(s21).max() > 1e30:  # SCPI writes 9.91e37 for "not a number"
            raise RetryableError("The VNA sent a trace with values that are not numbers.")
        self._out_of_step = False
        return s21

    def _begin(self) -> None:
        """An exchange that does not end well may leave a reply on the wire, to be mistaken for the next."""
        if self._out_of_step:
            self.vna.reconnect()
        self._out_of_step = True
