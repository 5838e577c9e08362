"""Measure a run, or a single trace."""

import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Literal

from labmts._version import __version__
from labmts.acquisition.control import Control
from labmts.acquisition.events import Finished, Listener, Started, Warned
from labmts.acquisition.loop import Loop
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning import fitness
from labmts.acquisition.planning.agenda import Task, ask_again, make_tasks, restart_stranded
from labmts.acquisition.planning.plan import brightest_deg
from labmts.acquisition.planning.rounds import Round, make_rounds, one_for_each_incidence
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.prompts import Confirm
from labmts.acquisition.range_check import Baseline, RangeCheck
from labmts.acquisition.resume import as_resumed, check_same_instruments, check_same_setup, with_own_states
from labmts.acquisition.retry import with_retries
from labmts.drivers.protocols import VnaState
from labmts.formats.config import as_setup
from labmts.formats.run import schema
from labmts.formats.run.reader import is_run_file, opened, read_each_case, read_linked_files
from labmts.formats.run.records import Records
from labmts.formats.run.schema import Header, Sitting
from labmts.formats.run.writer import RunWriter, sole_writer
from labmts.formats.safe_write import make_folder_for, new_file
from labmts.model.board.design import Design
from labmts.model.errors import InputError, LabmtsError
from labmts.model.instruments import EMULATOR
from labmts.model.saved import HeldFile
from labmts.model.sets.cases import STATE, is_cross_polar
from labmts.model.settings.ranges import implausible_ranges
from labmts.model.setup import Scene, Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required
from labmts.workflows.bench import Bench, job
from labmts.workflows.boards.prediction import as_finished_design
from labmts.workflows.live.connecting import OwnSurface
from labmts.workflows.live.friis_trace import friis_baseline
from labmts.workflows.run_setup import hold_files

__all__ = ["is_finished", "measure", "measure_trace"]

_RUN_SCENES = ("sample", "background", "plate")


def measure(
    setup: str | Path | Setup,
    output: str | Path,
    *,
    resume: bool = False,
    scene: Scene | None = None,
    remeasure_deg: Iterable[float] | Literal["all"] = (),
    confirm: Confirm,
    on_event: Listener | None = None,
    control: Control | None = None,
    bench: Bench | None = None,
    log: str | Path | None = None,
    design: Design | str | Path | None = None,
    select: Mapping[str, object] | None = None,
    surface: OwnSurface | None = None,
) -> Path:
    """Measure the setup's plan into a run, committing each angle as it is taken.

    A run that ends early raises, and keeps every finished angle. It has a case for each state, polarisation
    and incidence that the setup lists.

    Parameters
    ----------
    setup
        A setup or its file, with [geometry], [vna] and [stage].
    output
        The run file.
    resume
        Continue the run, or start it if it never got as far as a file.
    scene
        "sample", "background" or "plate". By default the run's own, or else "sample".
    remeasure_deg
        Angles of an existing run to measure again, in degrees, or "all". The run remembers them until they
        are done.
    confirm
        Is given each `Prompt`, and returns True, False or an `Answer`. See `terminal_confirm`.
    on_event
        Is given each event of `labmts.acquisition.events`.
    control
        Pauses or stops the job from another thread.
    bench
        A bench that is open already. Otherwise one is opened for this run.
    log
        A file for every command and reply. A bench that is open already keeps its own.
    design
        The sample's design, or its file. The run holds it, and its analyses compare with it.
    select
        The conditions of the cases to measure again, such as `{"state": 4}`. By default all of them.
    surface
        For `surface.driver = "callback"`: a function that is given each state's setting, or a `Surface`
        such as a `CallbackSurface`.

    Returns
    -------
    Path
        The run's path.

    Raises
    ------
    InputError
        If the plan does not fit the stage, the run exists or is being written, a key has changed that may not
        on resuming, or the disk is full.
    InstrumentError
        If an instrument fails, and retries do not help.
    Stopped
        If the operator declines a prompt or stops the job.
    """
    setup, path = as_setup(setup), Path(output)
    wanted_deg = (
        None
        if isinstance(remeasure_deg, str) and remeasure_deg == "all"
        else tuple(map(float, remeasure_deg))
    )
    if select and wanted_deg == ():
        raise InputError("--select chooses the cases to measure again: add --remeasure, with angles or all.")
    operator = Operator(confirm, on_event, control)
    required(setup.vna, "[vna]", "Measuring")
    rules = _rules(setup)
    if scene not in (None, *_RUN_SCENES):
        raise InputError(f'A run cannot have the scene "{scene}": choose from {", ".join(_RUN_SCENES)}.')
    make_folder_for(path)
    with sole_writer(path):
        held = _earlier(path, resume, wanted_deg != ())
        records = _newest(held)
        scene = scene or (records.header.scene if records else "sample")
        if records and (keys := check_same_setup(path, records, setup, scene)):
            operator.emit(
                Warned(f"The run keeps its own {', '.join(keys)}: analyse it with --setup for the new.")
            )
        files = _files_to_hold(path, setup, scene, design, records, operator)
        if records and _is_emulated(setup):
            setup = _as_emulated_before(path, setup, records, bench)
        rounds = make_rounds(with_own_states(setup, records) if records else setup, scene)
        _refuse([*fitness.faults_in(rounds, rules), *implausible_ranges(setup, "geometry")])
        tasks = make_tasks(rounds, held)
        if wanted_deg != ():
            ask_again(tasks, wanted_deg, select or {})
        if any(task.steps(rules) for task in tasks):
            with job(bench or setup, operator, log=log) as ready:
                ready.adopt(setup)
                if scene == "sample":
                    ready.connect_surface(surface)
                _sit(ready, operator, path, tasks, scene, files)
    operator.emit(Finished(sum(one.traces for one in rounds)))
    return path


def measure_trace(
    setup: str | Path | Setup,
    *,
    scene: Scene = "friis",
    confirm: Confirm,
    stop: Event | None = None,
    bench: Bench | None = None,
) -> Sweep:
    """Have the operator set up a scene, then take one trace. Needs no stage, and moves none.

    Parameters
    ----------
    setup
        A setup or its file, with [vna].
    scene
        What is to stand in the chamber.
    confirm
        Is given each `Prompt`, and returns True, False or an `Answer`. See `terminal_confirm`.
    stop
        Any thread may set it, to end the call.
    bench
        A bench that is open already.

    Returns
    -------
    Sweep
        One column of complex S21, with no angle.

    Raises
    ------
    InputError
        If the setup has no VNA.
    InstrumentError
        If the VNA fails, and retries do not help.
    Stopped
        If the operator declines a prompt or stops the job.
    """
    setup = as_setup(setup)
    settings = required(setup.vna, "[vna]", "Taking a trace")
    _refuse(implausible_ranges(setup, "horn" if scene == "friis" else "geometry"))
    operator = Operator(confirm, control=Control(stop))
    with job(bench or setup, operator, stage=False) as ready:
        ready.adopt(setup)
        ready.chamber_state.arrange(scene, "main", operator)
        with_retries(lambda: ready.vna_session.configure(settings), operator, setup.plan.retries)
        trace = ready.trace(operator)
        if schema.is_emulated(ready.vna_identity):
            return replace(trace, warnings=(*trace.warnings, schema.EMULATED_WARNING))
        return trace


def is_finished(path: str | Path) -> bool:
    """Say whether resuming a run would leave nothing to do.

    Parameters
    ----------
    path
        The run file.

    Returns
    -------
    bool
        True if nothing is left to measure, or to measure again.

    Raises
    ------
    InputError
        If the file is no run, or is damaged.
    """
    with opened(Path(path)) as database:
        held = read_each_case(database, list)
    records, header = held[0], held[0].header
    if header.setup.stage is None or not (records.sittings or records.missing_deg):
        return True
    tasks = make_tasks(make_rounds(header.setup, header.scene), held)
    return not any(task.steps(_rules(header.setup)) for task in tasks)


def _rules(setup: Setup) -> MotionRules:
    stage = required(setup.stage, "[stage]", "Measuring")
    return MotionRules(stage, required(setup.geometry, "[geometry]", "Measuring"))


def _refuse(faults: Iterable[str]) -> None:
    if message := " ".join(faults):
        raise InputError(message)


def _earlier(path: Path, resume: bool, remeasure: bool) -> list[Records]:
    """The records of each case that the run holds already."""
    if not path.exists() and not remeasure:
        return []
    if not (resume or remeasure):
        fix = "choose another name" + (", or add --resume to continue it" if is_run_file(path) else "")
        raise InputError(f"{path} already exists, and a run is never overwritten: {fix}.")
    with opened(path) as database:
        held = read_each_case(database, list)
    if any(records.traces and not records.sittings for records in held):
        raise InputError(f"{path} was imported, not measured, and cannot be continued: choose another name.")
    return held


def _newest(held: list[Records]) -> Records | None:
    return max(held, key=lambda records: max(records.traces, default=0), default=None)


def _is_emulated(setup: Setup) -> bool:
    return setup.vna is not None and setup.vna.resource == EMULATOR


def _files_to_hold(
    path: Path,
    setup: Setup,
    scene: Scene,
    design: Design | str | Path | None,
    records: Records | None,
    operator: Operator,
) -> dict[str, HeldFile]:
    """A run takes its copies when it is made. On resuming they are only compared."""
    files, warnings = hold_files(setup)
    if design is not None and scene == "sample":
        source = Path("design") if isinstance(design, Design) else Path(design).resolve()
        files["design"] = HeldFile(source, as_finished_design(design))
    elif design is not None:
        warnings.append(f"--design does nothing for a {scene} sweep, which is compared with no prediction.")
    if records:
        with opened(path) as database:
            held = read_linked_files(database, [])
        changed = {key for key in files if key not in held or held[key].content != files[key].content}
        if "emulator.design" in changed & held.keys() and _is_emulated(setup) and scene == "sample":
            raise InputError(
                f"Cannot resume {path}, because the board in {setup.emulator.design} has changed. Put it "
                "back as it was, or measure into a new run."
            )
        kept = "A run takes its design when it starts: analyse it with --design for this one."
        warnings = [kept] if "design" in changed else []
    for warning in warnings:
        operator.emit(Warned(warning))
    return files


def _as_emulated_before(path: Path, setup: Setup, records: Records, bench: Bench | None) -> Setup:
    """An emulated chamber is computed from keys that otherwise only the analysis reads."""
    resumed, optics = (
        with_own_states(as_resumed(setup, records), records),
        {"phase_centre", "beamwidth", "pyramidal", "friis_range_m"},
    )
    if bench and bench.setup.horn.model_dump(include=optics) != resumed.horn.model_dump(include=optics):
        raise InputError(
            f"Cannot resume {path}, because the setup has changed: this emulated chamber has other horns. "
            "Connect with the run's own [horn]."
        )
    return resumed


def _sit(
    bench: Bench, operator: Operator, path: Path, tasks: list[Task], scene: Scene, files: dict[str, HeldFile]
) -> None:
    """Every refusal comes before the run file is made or touched."""
    setup, arm, records = bench.setup, bench.arm, tasks[0].records
    rounds = [task.round for task in tasks]
    _refuse(fitness.faults_in(rounds, arm.rules))
    settings = required(setup.vna, "[vna]", "Measuring")
    state = with_retries(lambda: bench.vna_session.configure(settings), operator, setup.plan.retries)
    sitting, surface = _sitting(bench, state), None
    if setup.surface and STATE in rounds[0].cases[0]:
        bench.surface_session.readings(setup.surface)
        surface = bench.surface_identity
    if records:
        check_same_instruments(path, records, sitting, state.frequency_hz, surface)
    restart_stranded(tasks, arm.rules, bench.chamber_state.record.off_diagonal_s)
    range_check_for = partial(_range_check, scene, state, friis_baseline(setup, path.parent))
    loop = Loop(bench, operator, tasks, scene, range_check_for)
    loop.prepare()
    operator.control.raise_if_stopped()
    if records is None:
        angles = tuple(planned for task in tasks for planned in task.planned())
        header = Header(
            sitting.time_s, __version__, scene, setup, state.frequency_hz, angles, state.parameter
        )
        with new_file(path) as scratch:
            schema.create(scratch, header, files=files)
    again = [planned for task in tasks if task.again_deg for planned in task.requests()]
    measured_deg, held = tasks[0].measured_deg, sum(task.held for task in tasks)
    try:
        with closing(RunWriter(path, sitting, again)) as writer, operator.noting(writer.add_note):
            if surface:
                operator.note("surface", surface)
            operator.emit(Started(rounds[0].plan, state.frequency_hz, measured_deg, tuple(rounds), held))
            for warning in _warnings(bench, rounds, state):
                operator.warn(warning)
            _mind_the_disk(path, sum(one.traces for one in rounds) - held, state, operator)
            loop.run(writer)
    except LabmtsError as error:
        error.args = (f"{error} Every finished angle is safe in {path}: --resume continues the run.",)
        raise


def _range_check(scene: Scene, state: VnaState, baseline: Baseline | None, one: Round) -> RangeCheck | None:
    """A cross-polar echo may rightly be lost in the noise."""
    if is_cross_polar(one.conditions):
        return None
    reference_deg = one.plan.passes[0].reference_deg
    beam_deg = brightest_deg(one.setup, scene) if reference_deg is None else reference_deg
    return RangeCheck(one.setup_of(one.brightest_at(beam_deg)), scene, one.plan, state, baseline)


def _warnings(bench: Bench, rounds: list[Round], state: VnaState) -> Iterator[str]:
    yield from state.warnings
    yield from () if bench.chamber_state.rehearsal else bench.arm.stage.warnings
    for one in one_for_each_incidence(rounds):
        yield from map(one.named, fitness.cautions(one.plan, one.rules(bench.arm.rules), bench.arm.stage))
    yield from fitness.half_emulated(bench.setup)
    yield from fitness.target_cautions(bench.setup)


def _sitting(bench: Bench, state: VnaState) -> Sitting:
    return Sitting(
        time.time(),
        __version__,
        schema.setup_json(bench.setup),
        bench.vna_session.vna.identity,
        bench.arm.stage.identity,
        state.if_bandwidth_hz,
        state.power_dbm,
        state.averages,
        state.sweep_time_s,
        state.correction,
    )


def _mind_the_disk(path: Path, angles: int, state: VnaState, operator: Operator) -> None:
    needed_mb = angles * 16 * len(state.frequency_hz) / 1e6
    free_mb = shutil.disk_usage(path.parent).free / 1e6
    if free_mb < needed_mb:
        operator.emit(
            Warned(f"The run needs {needed_mb:.1f} MB, and the disk has {free_mb:.1f} MB: make room.")
        )
