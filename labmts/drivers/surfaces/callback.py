"""A surface that a script's own functions set and read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from labmts.model.errors import InstrumentError, LabmtsError, Stopped


class CallbackSurface:
    """A surface made of functions, for `measure(..., surface=...)`. They must keep their own deadlines.

    Parameters
    ----------
    apply
        Is given a state's setting, as text, and returns once the surface is in that state.
    read
        Returns the setting that the surface holds now. Without it, a reset goes unnoticed.
    identity
        Is kept in the run, which can be resumed only with the same.
    """

    def __init__(
        self,
        apply: Callable[[str], object],
        read: Callable[[], object] | None = None,
        identity: str = "Python callback",
    ) -> None:
        self._apply, self._read, self.identity = apply, read, identity

    def reading_for(self, setting: str) -> str:
        return setting

    def set_state(self, setting: str, stop: Event) -> None:
        if stop.is_set():
            raise Stopped("Stopped by the operator.")
        with _blamed(f"set the surface to {setting!r}"):
            self._apply(setting)

    def read_state(self, stop: Event) -> str | None:
        with _blamed("read the surface"):
            return None if self._read is None else str(self._read())

    def reconnect(self) -> None:
        """The functions keep their own link."""

    def close(self) -> None:
        """The functions keep their own link."""


@contextmanager
def _blamed(purpose: str) -> Iterator[None]:
    try:
        yield
    except LabmtsError:
        raise
    except Exception as error:  # whatever the script's own code raises
        raise InstrumentError(f"The function that was to {purpose} raised {error!r}.") from error
