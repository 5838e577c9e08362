"""The operator's prompts at a terminal."""

import sys
import time
from contextlib import suppress

from rich.text import Text

from labmts.acquisition.prompts import RANGE_FACTOR, Answer, Confirm, Prompt
from labmts.cli.output import messages
from labmts.model.errors import InputError

_NO = ("n", "no", "stop")
_QUIET_S = 0.6
"""A bare Enter that comes sooner than this after its question is a held or a bouncing key."""


def terminal_confirm(yes: bool) -> Confirm:
    """Make a `confirm` that asks at the terminal.

    Parameters
    ----------
    yes
        Answer for the operator, except where a real arm depends on the answer.

    Returns
    -------
    Confirm
        A function from a `Prompt` to True, False or an `Answer`. It raises InputError if it must ask and
        there is no terminal.
    """
    return _Terminal(yes)


class _Terminal:
    def __init__(self, yes: bool) -> None:
        self._yes = yes

    def foresee(self, prompt: Prompt) -> None:
        if self._is_automatic(prompt) or _has_terminal():
            return
        fix = (
            "Run this in a terminal: on a real bench, --yes does not answer this prompt."
            if prompt.needs_person
            else "Run this in a terminal, or add --yes."
        )
        raise InputError(f'There is no terminal at which to ask the operator: "{prompt.message}" {fix}')

    def __call__(self, prompt: Prompt) -> bool | Answer:
        self.foresee(prompt)
        if self._is_automatic(prompt):
            messages.print(
                f"{prompt.message} {'Yes (--yes).' if self._yes else 'Taken as done.'}", style="dim"
            )
            return Answer(automatic=True)
        at_keyboard = _discard_typed_ahead()
        messages.print(Text.assemble((f"\n{prompt.title}. ", "bold"), prompt.message))
        if self._yes:
            messages.print("On a real bench, --yes does not answer this.")
        messages.bell()
        try:
            return _converse(prompt, _QUIET_S if at_keyboard else 0.0)
        except EOFError:
            return False

    def _is_automatic(self, prompt: Prompt) -> bool:
        return (self._yes or (prompt.reminder and not _has_terminal())) and not prompt.needs_person


def _has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _discard_typed_ahead() -> bool:
    """What was typed before a question was shown is no answer to it. False if there is no real keyboard."""
    try:
        descriptor = sys.stdin.fileno()
    except (OSError, ValueError):
        return False
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(descriptor, termios.TCIFLUSH)
    return True


def _agrees(prompt: Prompt, quiet_s: float) -> bool:
    """A bare Enter confirms only a turn by hand, after which no motor starts."""
    by_hand = prompt.kind == "turn_by_hand"
    question = "Enter when done, or n to stop: " if by_hand else "y to go on, or n to stop: "
    while True:
        asked = time.monotonic()
        reply = _read(question)
        if reply in _NO:
            return False
        if reply in ("y", "yes") or (by_hand and not reply and time.monotonic() - asked >= quiet_s):
            return True


def _converse(prompt: Prompt, quiet_s: float) -> bool | Answer:
    if prompt.angle_deg is not None:
        return _ask_angle()
    if not _agrees(prompt, quiet_s):
        return False
    if prompt.ranges_m is None:
        return True
    tx_m = _ask_range_m("Transmitter", prompt.ranges_m[0])
    rx_m = tx_m and _ask_range_m("Receiver", prompt.ranges_m[1])
    return Answer(ranges_m=(tx_m, rx_m)) if tx_m and rx_m else False


def _ask_angle() -> bool | Answer:
    while (reply := _read("The arm's angle in degrees, h to home the stage, or n to stop: ")) not in _NO:
        if reply in ("h", "home"):
            return Answer(home=True)
        if (angle_deg := _number(reply, -360, 360)) is not None:
            return Answer(angle_deg=angle_deg)
    return False


def _ask_range_m(horn: str, nominal_m: float) -> float | None:
    """Within a factor of three of the setup's, which catches centimetres and a slipped decimal point."""
    while (reply := _read(f"{horn}'s range as taped, in m [{nominal_m:g}]: ")) not in _NO:
        if (
            range_m := _number(reply, nominal_m / RANGE_FACTOR, nominal_m * RANGE_FACTOR)
            if reply
            else nominal_m
        ):
            return range_m
    return None


def _number(reply: str, low: float, high: float) -> float | None:
    with suppress(ValueError):
        if low <= (value := float(reply.replace(",", "."))) <= high:
            return value
    messages.print(f"Give a number from {low:.3g} to {high:.3g}.")
    return None


def _read(question: str) -> str:
    messages.print(question, end="")
    line = ""
    try:
        line = sys.stdin.readline()
    finally:
        if not line:  # Ctrl-C or Ctrl-D left the cursor on the question's line
            messages.print()
    if not line:
        raise EOFError
    return line.strip().lower()
