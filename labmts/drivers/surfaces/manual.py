"""A surface whose states the operator sets. The read-back is the operator's word."""

from collections.abc import Callable
from threading import Event

from labmts.model.errors import InputError, Stopped


class ManualSurface:
    identity = "Manual surface"

    def __init__(self, confirm: Callable[[str], bool] | None) -> None:
        self._confirm = confirm
        self._confirmed = ""

    def reading_for(self, setting: str) -> str:
        return setting

    def set_state(self, setting: str, stop: Event) -> None:
        if self._confirm is None:
            raise InputError("A manual surface needs an operator: pass `confirm` to open_surface.")
        if stop.is_set():
            raise Stopped("Stopped by the operator.")
        if setting != self._confirmed:
            self._confirmed = ""  # the request may be obeyed and never answered
            if not self._confirm(
                f'Set the surface to "{setting}", without moving it, and leave the chamber.'
            ):
                raise Stopped(f'The surface was not set to "{setting}".')
            self._confirmed = setting

    def read_state(self, stop: Event) -> str:
        return self._confirmed

    def reconnect(self) -> None:
        """Anyone may have changed it since."""
        self._confirmed = ""

    def close(self) -> None:
        """There is no link."""
