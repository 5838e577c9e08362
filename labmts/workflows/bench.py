"""Check a bench, and turn its arm.

Each function takes a setup, and then connects for that one job, or a bench that is open already.
"""

from functools import partial
from pathlib import Path

from labmts.acquisition.check import CheckReport, check_instruments
from labmts.acquisition.control import Control
from labmts.acquisition.events import Listener
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Confirm
from labmts.acquisition.retry import with_retries
from labmts.model.errors import InputError
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.workflows.live.connecting import Bench, job, open_bench

__all__ = ["Bench", "CheckReport", "check", "home", "job", "jog", "live_trace", "open_bench", "zero"]


def check(source: str | Path | Setup | Bench, *, log: str | Path | None = None) -> CheckReport:
    """Identify the instruments, try the VNA's settings, and rehearse the plan. Moves nothing.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    log
        A file for every command and reply. A bench that is open already keeps its own.

    Returns
    -------
    CheckReport
        A fault of the bench is one of its `findings`, not an exception.

    Raises
    ------
    InputError
        If the setup cannot be read, or `log` cannot be written.
    InstrumentError
        If an instrument cannot be restored afterwards.
    """
    with job(source, Operator(), log=log, vna=False, stage=False) as bench:
        return check_instruments(bench, bench.connect_vna, bench.connect_stage, bench.connect_surface)


def jog(
    source: str | Path | Setup | Bench,
    to_deg: float | None = None,
    *,
    by_deg: float | None = None,
    confirm: Confirm,
    on_event: Listener | None = None,
    control: Control | None = None,
    log: str | Path | None = None,
) -> float:
    """Turn the arm to an angle or by one. With neither, only read it.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    to_deg
        Where to go, in degrees from the sample's normal.
    by_deg
        How far to turn, in degrees.
    confirm
        Is given each `Prompt`, and returns True, False or an `Answer`. See `terminal_confirm`.
    on_event
        Is given each event of `labmts.acquisition.events`.
    control
        Pauses or stops the job from another thread.
    log
        A file for every command and reply. A bench that is open already keeps its own.

    Returns
    -------
    float
        The arm's angle as read back, in degrees.

    Raises
    ------
    InputError
        If both angles are given, or the target is beyond the limits or in the blind zone.
    InstrumentError
        If the stage fails, and retries do not help.
    Stopped
        If the operator declines a prompt or stops the job.
    """
    if to_deg is not None and by_deg is not None:
        raise InputError("Give the angle to go to or the angle to turn by, not both.")
    operator = Operator(confirm, on_event, control)
    with job(source, operator, log=log, vna=False) as bench:
        arm, retries = bench.arm, bench.setup.plan.retries
        if to_deg is None and by_deg is None:
            return with_retries(arm.position_deg, operator, retries)
        if to_deg is not None:
            arm.rules.check_stop(to_deg, bench.placement)
        here_deg = with_retries(partial(arm.ensure_position, operator), operator, retries)
        target_deg = here_deg + (by_deg or 0.0) if to_deg is None else to_deg
        return with_retries(partial(arm.go_to, target_deg, operator), operator, retries, target_deg)


def home(
    source: str | Path | Setup | Bench,
    *,
    confirm: Confirm,
    on_event: Listener | None = None,
    control: Control | None = None,
    log: str | Path | None = None,
) -> float:
    """Seek the home switch, then go on to the nearest angle at which the arm may stay.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    confirm
        Is given each `Prompt`, and returns True, False or an `Answer`. See `terminal_confirm`.
    on_event
        Is given each event of `labmts.acquisition.events`.
    control
        Pauses or stops the job from another thread.
    log
        A file for every command and reply. A bench that is open already keeps its own.

    Returns
    -------
    float
        The arm's angle afterwards, in degrees from the sample's normal.

    Raises
    ------
    InputError
        If the setup is wrong or has no stage.
    InstrumentError
        If the stage cannot seek a switch, or fails.
    Stopped
        If the operator declines a prompt or stops the job.
    """
    operator = Operator(confirm, on_event, control)
    with job(source, operator, log=log, vna=False) as bench:
        return bench.arm.home(operator)


def zero(
    source: str | Path | Setup | Bench, angle_deg: float = 0.0, *, log: str | Path | None = None
) -> float:
    """Declare where the arm stands. Moves nothing.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    angle_deg
        The arm's true angle, in degrees from the sample's normal.
    log
        A file for every command and reply. A bench that is open already keeps its own.

    Returns
    -------
    float
        What the stage then reads, in degrees.

    Raises
    ------
    InputError
        If the setup is wrong or has no stage, or the angle cannot be the arm's.
    InstrumentError
        If the stage does not answer.
    """
    with job(source, Operator(), log=log, vna=False) as bench:
        return bench.arm.declare(angle_deg)


def live_trace(bench: Bench, control: Control | None = None) -> Sweep:
    """Take one fresh trace of whatever stands in the chamber, with no prompt.

    Parameters
    ----------
    bench
        From `open_bench`.
    control
        Stops the sweep from another thread.

    Returns
    -------
    Sweep
        One column of complex S21, with no angle.

    Raises
    ------
    InstrumentError
        If the VNA fails, and retries do not help.
    Stopped
        If `control` stops it.
    """
    operator = Operator(control=control)
    with job(bench, operator, stage=False):
        return bench.trace(operator)
