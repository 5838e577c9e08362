"""Bounded retries."""

from collections.abc import Callable
from typing import TypeVar

from labmts.acquisition.events import Retrying
from labmts.acquisition.operator import Operator
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InstrumentError

T = TypeVar("T")

_WAITS_S = (0.0, 0.5, 3.0, 10.0, 30.0)
"""Before each retry: at once for a glitch, then long enough for a network to come back."""


def with_retries(
    action: Callable[[], T], operator: Operator, retries: int, angle_deg: float | None = None
) -> T:
    """Do the whole of `action` again after a RetryableError. An instrument that failed reconnects itself."""
    where = "" if angle_deg is None else f" at {angle_deg:g}°"
    retry = 0
    while True:
        try:
            return action()
        except RetryableError as error:
            if retry == retries:
                tries = "1 try" if retry == 0 else f"{retry + 1} tries"
                raise InstrumentError(f"Gave up{where} after {tries}. {error}") from error
            retry += 1
            operator.note("retry", f"Retry {retry}{where}: {error}")
            operator.emit(Retrying(angle_deg, retry, retries, str(error)))
            operator.control.sleep(_WAITS_S[min(retry, len(_WAITS_S)) - 1])
