"""Connect to a bench, check it, and turn its arm.

Each function takes a setup, and then connects for that one job, or a bench that is open already.
"""

import ipaddress
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from labmts.acquisition.arm import Arm
from labmts.acquisition.chamber_state import ChamberState
from labmts.acquisition.check import CheckReport, check_instruments
from labmts.acquisition.control import Control
from labmts.acquisition.events import Listener
from labmts.acquisition.forced_exit import delaying_exit
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Confirm
from labmts.acquisition.retry import with_retries
from labmts.acquisition.vna_session import VnaSession
from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.registry import open_stage, open_vna
from labmts.emulators.bench import ChamberModel, EmulatedBench
from labmts.emulators.chamber import Chamber
from labmts.formats.config import as_setup
from labmts.formats.run.schema import is_emulated
from labmts.formats.safe_write import check_writable
from labmts.model.board.design import Design
from labmts.model.errors import InputError, InstrumentError, LabmtsError
from labmts.model.instruments import EMULATOR
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required

__all__ = ["Bench", "CheckReport", "check", "home", "jog", "live_trace", "open_bench", "zero"]


class Bench(Instruments):
    """The instruments of a setup, made by `open_bench`. `emulation` is None unless the setup asks for one."""

    def __init__(
        self, setup: Setup, stack: ExitStack, log: WireLog | None, emulation: EmulatedBench | None
    ) -> None:
        super().__init__(ChamberState(setup, self._tell_emulation))
        self.emulation = emulation
        self._stack, self._log = stack, log

    # The released names of these.
    layout = Instruments.placement
    receiver = Instruments.vna_session
    staging = property(lambda self: self.chamber_state)

    def connect_vna(self) -> None:
        """Connect to the setup's VNA, unless it has none or that is done.

        Raises
        ------
        InstrumentError
            If it does not answer, or no driver knows it.
        """
        settings = self.emulation.vna_settings if self.emulation else self.setup.vna
        if settings and self.vna_identity is None:
            vna = open_vna(settings, self._log)
            self._stack.enter_context(_closing(vna.close))
            self.attach(VnaSession(vna, settings.sweep_margin_s))

    def connect_stage(self) -> None:
        """Connect to the setup's stage, unless it has none or that is done. Moves nothing.

        Raises
        ------
        InstrumentError
            If it does not answer.
        """
        emulation, own = self.emulation, self.setup.stage
        settings = emulation.stage_settings if emulation else own
        if settings and own and self.stage_identity is None:
            stage = open_stage(settings, self._log, self.ask_to_turn)
            self._stack.enter_context(_closing(stage.close))
            scale = (lambda: emulation.arm_deg) if emulation and own.port == EMULATOR else None
            self.attach(Arm(stage, settings, self.chamber_state, scale))
            self.chamber_state.rehearsal = _is_rehearsal(self.setup, self.vna_identity)

    def _tell_emulation(self, chamber_state: ChamberState) -> None:
        """In the emulated chamber, what the operator confirms comes true."""
        if self.emulation:
            self.emulation.way_clear = chamber_state.way_clear
            self.emulation.chamber.layout = chamber_state.placement or self.emulation.chamber.layout
            self.emulation.chamber.scene = chamber_state.scene or self.emulation.chamber.scene


@contextmanager
def open_bench(
    setup: str | Path | Setup,
    *,
    log: str | Path | None = None,
    vna: bool = True,
    stage: bool = True,
    design: Design | None = None,
    chamber: ChamberModel | None = None,
) -> Iterator[Bench]:
    """Connect to whichever of the two instruments the setup has, and restore them on leaving. Moves nothing.

    Parameters
    ----------
    setup
        A setup, or its file.
    log
        A file for every command and reply.
    vna, stage
        Whether to connect to that instrument now. A job connects to whatever else it needs.
    design
        The board in an emulated chamber, in place of `emulator.design`.
    chamber
        A model of the whole emulated chamber, in place of labmts's own.

    Yields
    ------
    Bench
        In a `with` statement. Give it to `check`, `jog`, `friis` or `measure`.

    Raises
    ------
    InputError
        If the setup is wrong, or `log` cannot be written.
    InstrumentError
        If an instrument does not answer, or cannot be restored.
    """
    setup = as_setup(setup)
    if log is not None:
        check_writable(Path(log), overwrite=True)
    with delaying_exit(), ExitStack() as stack:
        wire_log = None if log is None else stack.enter_context(WireLog(Path(log)))
        emulation = None
        if EMULATOR in (setup.vna and setup.vna.resource, setup.stage and setup.stage.port):
            chamber = chamber or (Chamber(setup, design) if design else None)
            emulation = stack.enter_context(EmulatedBench(setup, chamber))
        elif design or chamber:
            warnings.warn(
                "`design` and `chamber` do nothing, since this bench is not emulated.", stacklevel=3
            )
        bench = Bench(setup, stack, wire_log, emulation)
        if vna:
            bench.connect_vna()
        if stage:
            bench.connect_stage()
        yield bench


@contextmanager
def job(
    source: str | Path | Setup | Bench,
    operator: Operator,
    *,
    log: str | Path | None = None,
    vna: bool = True,
    stage: bool = True,
) -> Iterator[Bench]:
    """Put a bench in an operator's hands, from connecting to restoring, with signals turned into a stop.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    operator
        Answers the prompts, hears the events and holds the `Control`.
    log
        A file for every command and reply. A bench that is open already keeps its own.
    vna, stage
        Whether the job needs that instrument.

    Yields
    ------
    Bench
        In a `with` statement.

    Raises
    ------
    InputError
        If the setup is wrong.
    InstrumentError
        If an instrument does not answer, or cannot be restored.
    """
    with operator.control.stopped_by_signals(), ExitStack() as stack:
        if not isinstance(source, Bench):
            source = stack.enter_context(open_bench(source, log=log, vna=False, stage=False))
        elif log is not None:
            message = "`log` does nothing for a bench that is open already: give it to `open_bench`."
            warnings.warn(message, stacklevel=4)
        with source.run_by(operator):
            if vna:
                source.connect_vna()
            if stage:
                source.connect_stage()
            yield source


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
        return check_instruments(bench, bench.connect_vna, bench.connect_stage)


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


@contextmanager
def _closing(close: Callable[[], None]) -> Iterator[None]:
    """A failure to restore an instrument is reported, but never hides the error that ended the job."""
    try:
        yield
    except BaseException as error:
        try:
            close()
        except InstrumentError as second:
            if isinstance(error, LabmtsError):
                error.args = (f"{error} {second}",)
            else:
                error.add_note(str(second))
        raise
    close()


def _is_rehearsal(setup: Setup, vna_identity: str | None) -> bool:
    """Whether the arm is emulated: in this process, or by `labmts emulate` on this computer.

    rotctld and Copper Mountain's program put real hardware on loopback, so an address alone is not enough.
    """
    stage = required(setup.stage, "[stage]", "Turning the arm")
    if stage.port == EMULATOR:
        return True
    resource = setup.vna.resource if setup.vna else EMULATOR
    if not (_is_loopback(stage.port) and (resource == EMULATOR or _is_loopback(resource))):
        return False
    return is_emulated(vna_identity) or not (
        stage.driver == "rotctld" or (vna_identity or "").startswith("CMT")
    )


def _is_loopback(address: str) -> bool:
    found = re.match(r"(?:socket://|TCPIP\d*::)(\[[^]]*]|[^:/]*)", address, re.IGNORECASE)
    host = found[1].strip("[]").lower() if found else ""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
