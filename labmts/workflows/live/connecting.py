"""Connect to the instruments of a setup, and hand them to one job at a time."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from labmts.acquisition.arm import Arm
from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.forced_exit import delaying_exit
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.surface_session import SurfaceSession
from labmts.acquisition.vna_session import VnaSession
from labmts.drivers import protocols
from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.registry import open_stage, open_surface, open_vna
from labmts.drivers.surfaces.callback import CallbackSurface
from labmts.emulators.bench import ChamberModel, EmulatedBench
from labmts.emulators.case_chamber import CaseChamber
from labmts.formats.config import as_setup
from labmts.formats.run.schema import is_emulated
from labmts.formats.safe_write import check_writable
from labmts.model.board.design import Design
from labmts.model.errors import InputError, InstrumentError, LabmtsError
from labmts.model.instruments import EMULATOR
from labmts.model.settings.surface import CALLBACK
from labmts.model.setup import Setup

OwnSurface = protocols.Surface | Callable[[str], object]


class Bench(Instruments):
    """The instruments of a setup, made by `open_bench`. `emulation` is None unless the setup asks for one."""

    def __init__(
        self, setup: Setup, stack: ExitStack, log: WireLog | None, emulation: EmulatedBench | None
    ) -> None:
        stage = emulation.stage_settings if emulation else setup.stage
        super().__init__(ChamberState(setup, self._tell_emulation, stage))
        self.emulation = emulation
        self._stack, self._log = stack, log
        self._own_surface: OwnSurface | None = None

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
            self._hear_whether_emulated()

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
            self._hear_whether_emulated()

    def connect_surface(self, surface: OwnSurface | None = None) -> None:
        """Connect to the setup's surface, unless it lists no states or that is done. Changes no state.

        Parameters
        ----------
        surface
            For `surface.driver = "callback"`: a function that sets a state, or a `Surface`.

        Raises
        ------
        InputError
            If the driver is "callback" and there is no `surface`, or the other way round.
        InstrumentError
            If it does not answer.
        """
        settings = self.setup.surface
        if surface is not None and not (settings and settings.states and settings.driver == CALLBACK):
            raise InputError('`surface` needs a [surface] table with states and driver = "callback": add it.')
        if surface is not None and surface is not self._own_surface:
            self._own_surface = surface
            self.attach(
                SurfaceSession(CallbackSurface(surface) if callable(surface) else surface, self._tell_state)
            )
        elif settings and settings.states and self.surface_identity is None:
            if self.emulation and self.emulation.surface:
                settings = self.emulation.surface_settings or settings
            opened = open_surface(settings, self._log, self.ask_to_set)
            self._stack.enter_context(_closing(opened.close))
            self.attach(SurfaceSession(opened, self._tell_state))

    def _tell_state(self, state: str) -> None:
        if self.emulation:
            self.emulation.state = state

    def _hear_whether_emulated(self) -> None:
        """Only the instruments' own word counts: real ones may be on loopback too, through a tunnel."""
        if self._arm and self.setup.stage:
            vna_says_so = self.vna_identity is None or is_emulated(self.vna_identity)
            ours = self.setup.stage.port == EMULATOR
            self.chamber_state.rehearsal = ours or (protocols.is_emulated(self._arm.stage) and vna_says_so)

    def _tell_emulation(self, chamber_state: ChamberState) -> None:
        """In the emulated chamber, what the operator confirms comes true."""
        if self.emulation:
            self.emulation.way_clear = chamber_state.way_clear
            self.emulation.polarisation = chamber_state.record.polarisation
            if chamber_state.aiming.in_place:
                self.emulation.incidence_deg = chamber_state.aiming.incidence_deg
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
    surface: OwnSurface | None = None,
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
    surface
        For `surface.driver = "callback"`: a function that sets a state, or a `Surface`. Any other surface is
        connected by the first job that needs it.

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
        if EMULATOR in (
            setup.vna and setup.vna.resource,
            setup.stage and setup.stage.port,
            setup.surface and setup.surface.port,
        ):
            chamber = chamber or (CaseChamber(setup, design) if design else None)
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
        if surface is not None:
            bench.connect_surface(surface)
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
