"""What the readings of a moving stage may do. Angles are the stage's own."""

from labmts.drivers.controller import Controller
from labmts.model.errors import InstrumentError

_LEAST_MARGIN_DEG = 0.2
"""Of the arm: a servo may ring by more than the tolerance to which it settles."""
_NEAR_HOME_DEG = 45.0
"""As far as homing may go back and forth around its switch."""


class SpanGuard:
    """A move stays between its start and its target, and never loses ground."""

    def __init__(self, controller: Controller, start_deg: float, target_deg: float) -> None:
        settings = controller.settings
        self.start_deg, self.target_deg = start_deg, target_deg
        self._backlash_deg = controller.backlash_deg
        self._margin_deg = (
            max(settings.tolerance_deg, _LEAST_MARGIN_DEG) * settings.gear_ratio + controller.usable_step_deg
        )
        self._least_left_deg = self._left_deg(start_deg)

    def breach(self, reading_deg: float) -> str | None:
        """What the arm did wrong, if anything."""
        left_deg = self._left_deg(reading_deg)
        is_past = (reading_deg - self.target_deg) * (self.target_deg - self.start_deg) > 0
        if is_past and left_deg > self._margin_deg:
            return "ran past its target"
        if left_deg > self._least_left_deg + self._margin_deg:
            return "went the wrong way"
        self._least_left_deg = min(self._least_left_deg, left_deg)
        return None

    def _left_deg(self, reading_deg: float) -> float:
        return max(abs(reading_deg - self.target_deg) - self._backlash_deg, 0.0)


class TurnGuard:
    """Homing has no target, but it finds its switch within a turn. It would otherwise go on for ever."""

    def __init__(self, controller: Controller) -> None:
        self._title = controller.title
        self._most_deg = 360.0 * controller.settings.gear_ratio + _NEAR_HOME_DEG
        self._turned_deg = 0.0
        self._last_deg: float | None = None
        self._longest_step_deg = 0.0

    def check(self, reading_deg: float) -> None:
        step_deg = 0.0 if self._last_deg is None else reading_deg - self._last_deg
        self._last_deg = reading_deg
        self._turned_deg += step_deg
        self._longest_step_deg = max(self._longest_step_deg, step_deg, key=abs)
        # The count jumps once, when the switch is found, and that is no motion.
        if min(abs(self._turned_deg), abs(self._turned_deg - self._longest_step_deg)) > self._most_deg:
            raise InstrumentError(
                f"The {self._title} found no home switch in a whole turn: check the switch, and unwind the "
                "cables."
            )
