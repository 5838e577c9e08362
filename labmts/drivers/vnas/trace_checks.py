"""What a trace must be, before it is believed."""

import hashlib

import numpy as np

from labmts.drivers.protocols import RetryableError
from labmts.model.arrays import Floats


class BadTraceError(RetryableError):
    """The link is sound, but the trace is not. A changed setting may be the cause."""


class TraceLedger:
    """Knows every trace that the VNA has shown. Noise makes each one differ, so a repeat is an old one."""

    def __init__(self) -> None:
        self._seen: set[bytes] = set()

    def note(self, numbers: Floats) -> bool:
        """Enter the trace, and say whether it is new."""
        digest = hashlib.blake2b(numbers.tobytes(), digest_size=16).digest()
        is_new = digest not in self._seen
        self._seen.add(digest)
        return is_new

    def admit(self, numbers: Floats, points: int) -> Floats:
        """Return re, im, re, im... as given, if they are a whole and fresh trace."""
        is_new = self.note(numbers)
        if len(numbers) != 2 * points:
            raise BadTraceError(
                f"The VNA's trace was cut short or too long: {len(numbers)} numbers for {points} frequencies."
            )
        if not (np.abs(numbers) < 1e30).all():  # SCPI writes "not a number" as 9.91e37
            raise BadTraceError("The VNA's trace holds values that are not numbers.")
        if not is_new or not numbers.any():
            raise BadTraceError(
                "The VNA's trace is frozen: it has no noise of its own, so it was not measured just now. "
                "Check that the VNA sweeps, and update its firmware if this goes on."
            )
        return numbers
