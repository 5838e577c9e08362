"""The surface as the loop uses it: set, and read back on both sides of every trace."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labmts.acquisition.operator import Operator
from labmts.drivers.protocols import RetryableError, Surface
from labmts.model.errors import InputError
from labmts.model.settings.surface import SurfaceSettings

NO_READ_BACK = (
    "The surface cannot be read back, so each trace is filed under the state that was asked for, and a reset "
    "would go unnoticed. Give its driver a way to read the state."
)


class SurfaceSession:
    """`on_set` hears the name of each state once it is set."""

    def __init__(self, surface: Surface, on_set: Callable[[str], None] = lambda state: None) -> None:
        self.surface, self._on_set = surface, on_set
        self._out_of_step = False

    def readings(self, settings: SurfaceSettings) -> dict[str, str]:
        """What each state reads back as. It refuses a setting that the surface cannot take."""
        readings = {}
        for state, setting in (settings.states or {}).items():
            try:
                readings[state] = self.surface.reading_for(setting)
            except InputError as error:
                raise InputError(f"surface.states.{state}: {error}") from None
        return readings

    def lapse(self) -> None:
        """Between jobs, anyone may unplug the surface or set it by hand."""
        self._out_of_step = True

    def read(self, operator: Operator) -> str | None:
        with self._talking():
            return self.surface.read_state(operator.control.stopping)

    @contextmanager
    def holding(self, state: str, settings: SurfaceSettings, operator: Operator) -> Iterator[None]:
        """Raises a RetryableError unless the surface is in this state as the block begins and as it ends."""
        setting = (settings.states or {})[state]
        with self._talking():
            self.surface.set_state(setting, operator.control.stopping)
        self._on_set(state)
        if settings.settle_s:
            operator.control.sleep(settings.settle_s)
        self._confirm(setting, f"The surface did not take state {state}", operator)
        yield
        self._confirm(setting, f"The surface lost state {state} during the trace", operator)

    def _confirm(self, setting: str, complaint: str, operator: Operator) -> None:
        reading, wanted = self.read(operator), self.surface.reading_for(setting)
        if reading is None:
            operator.warn(NO_READ_BACK)
        elif reading != wanted:
            self._out_of_step = True
            raise RetryableError(f"{complaint}: it reads {reading[:80]}, and should read {wanted[:80]}.")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """An exchange that does not end well may leave a reply on the wire, to be mistaken for the next."""
        if self._out_of_step:
            self.surface.reconnect()
        self._out_of_step = True
        yield
        self._out_of_step = False
