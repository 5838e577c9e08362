"""Calibrate the horns' gain."""

from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from labmts.acquisition.prompts import Confirm
from labmts.analysis.calibration.friis import check_gain, friis_gain, substitution_gain, three_antenna_gain
from labmts.analysis.corrections.gate import NOT_GATED, gate_sweep
from labmts.analysis.notes import Notes
from labmts.analysis.pipeline import gain_from_plate
from labmts.analysis.scenes import scene_warnings
from labmts.formats.config import as_setup
from labmts.formats.gain_file import load_gain, save_gain
from labmts.formats.run.file import write_run
from labmts.formats.safe_write import check_writable, unused_path
from labmts.model.errors import InputError
from labmts.model.horn import Gain, GainCalibration, Horn
from labmts.model.radiation import SPEED_OF_LIGHT_M_S
from labmts.model.settings.ranges import implausible_ranges
from labmts.model.settings.switches import GateKeyword, options_from, warn_of_gate_none
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.model.tables import required
from labmts.workflows.analysis.companions import as_companion, background_warnings
from labmts.workflows.analysis.inputs import GainLike, RunLike, as_gain, settings_in, with_settings
from labmts.workflows.importing import as_run
from labmts.workflows.live.friis_trace import ENDING
from labmts.workflows.run_setup import LinkedGains, hold_files, with_setup

if TYPE_CHECKING:
    from labmts.workflows.bench import Bench


class _Calibration:
    """What the methods share. Making one checks the inputs, so that no measurement is wasted."""

    def __init__(
        self,
        setup: Setup,
        output: str | Path | None,
        overwrite: bool,
        gate: GateKeyword,
        run: Run | None = None,
    ) -> None:
        self.horn = setup.horn
        self.output, self.overwrite = None if output is None else Path(output), overwrite
        if self.output:
            check_writable(self.output, overwrite=overwrite)
        self.warnings = list(implausible_ranges(setup, "horn"))
        if run and self.horn.datasheet == run.setup.horn.datasheet:
            links = LinkedGains(run)
            self.datasheet = links.get("horn.datasheet")
            self.warnings += links.warnings
        else:
            self.datasheet = load_gain(self.horn.datasheet) if self.horn.datasheet else None
        # A gate of fixed times in the setup is meant for the sample's echo.
        usual = "off" if setup.analysis.gate == "off" else "auto"
        self.gate = options_from(gate=usual if gate is ... else gate).gate
        warn_of_gate_none(gate, setup.analysis.gate)

    def trace(self, source: RunLike, parameter: str | None) -> Sweep:
        run = as_run(source, parameter=parameter)
        sweep, notes = run.sweep, Notes(warnings=scene_warnings(run, "friis"))
        if sweep.s21.shape[1] != 1:
            raise InputError(
                f"A gain needs a single trace of the horns, and this holds {sweep.s21.shape[1]} angles."
            )
        range_m, taped_m = self.horn.friis_range_m, run.setup.horn.friis_range_m
        if range_m and taped_m and range_m != taped_m:
            notes.warnings.append(
                f"The trace was recorded with horn.friis_range_m = {taped_m:g}, and the setup's {range_m:g} "
                "is used."
            )
        delays_ns = np.array([1e9 * range_m / SPEED_OF_LIGHT_M_S]) if range_m else None
        s21 = gate_sweep(sweep, self.gate, delays_ns, notes).s21
        warnings = (warning.replace("the sample's echo", "the direct path") for warning in notes.warnings)
        return replace(sweep, s21=s21, warnings=(*sweep.warnings, *warnings))

    def marked(self, gain: Gain, note: str = "") -> Gain:
        """With a record of the gate, if every trace took it."""
        gated = self.gate != "off" and not any(NOT_GATED in warning for warning in gain.warnings)
        return replace(gain, source=gain.source + ", gated" * gated + note, gated=gated)

    def finish(self, gain: Gain, note: str = "") -> GainCalibration:
        gain = replace(self.marked(gain, note), warnings=(*gain.warnings, *self.warnings))
        calibration = check_gain(
            gain, self.horn, self.datasheet if isinstance(self.datasheet, Gain) else None
        )
        if self.output:
            save_gain(calibration.gain, self.output, overwrite=self.overwrite)
        return calibration


def friis(
    setup: Setup | str | Path,
    *,
    source: RunLike | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
    known_gain: GainLike | None = None,
    gate: GateKeyword = ...,
    parameter: str | None = None,
    confirm: Confirm | None = None,
    stop: Event | None = None,
    bench: "Bench | None" = None,
) -> GainCalibration:
    """Find the gain of two horns face to face: equal ones, or one against a known one.

    Gt Gr = |S21|² (4πR / λ)², where R runs between the phase centres.

    Parameters
    ----------
    setup
        A setup or its file, with `horn.friis_range_m`.
    source
        A trace, or its file. Without it the VNA takes one, which is kept beside `output` as a run.
    output
        The gain file to write, if any.
    overwrite
        Replace an output that exists.
    known_gain
        For unequal horns, the known one's: a `Gain`, its file, or one value in dBi. By default
        `horn.known_gain`.
    gate
        "off" or None, "auto", or (start, stop) in ns. By default "auto" if the setup has a gate.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.
    confirm
        Says that the horns stand ready. It is needed when there is no `source`.
    stop
        Any thread may set it, to end the call.
    bench
        A bench that is open already.

    Returns
    -------
    GainCalibration
        `gain` is the realised gain in dBi against frequency in Hz, with its `warnings`. The other fields
        compare it with `horn.datasheet`.

    Raises
    ------
    InputError
        If the range is missing, `source` is not one trace, or `output` exists.
    InstrumentError
        If the VNA fails.
    Stopped
        If the operator declines a prompt or stops the job.
    """
    setup = as_setup(setup)
    job = _Calibration(setup, output, overwrite, gate)
    required(setup.horn.friis_range_m, "horn.friis_range_m", "A Friis calibration")
    known = setup.horn.known_gain if known_gain is None else known_gain
    known = None if known is None else as_gain(known)
    note = ""
    if source is None:
        from labmts.workflows.measurement import measure_trace

        if confirm is None:
            raise InputError(
                "Give `source`, a trace, or `confirm`, to ask the operator before measuring one."
            )
        measured = required(setup.vna, "[vna]", "Friis without a file (--from)").parameter
        if parameter and parameter.upper() != measured:
            raise InputError(
                f"--parameter chooses among the traces of a file, and the VNA measures {measured}: set "
                "vna.parameter in the setup."
            )
        source = measure_trace(setup, scene="friis", confirm=confirm, stop=stop, bench=bench)
        if job.output:
            kept = unused_path(job.output.with_name(f"{job.output.stem}{ENDING}.labmts"))
            write_run(kept, Run(source, setup, "friis", files=hold_files(setup)[0]))
            note = f"; the trace is in {kept}"
    return job.finish(friis_gain(job.trace(source, parameter), setup.horn, known), note)


def gain_by_three_antennas(
    setup: Setup | str | Path,
    ab: RunLike,
    ac: RunLike,
    bc: RunLike,
    *,
    output: str | Path | None = None,
    third_output: str | Path | None = None,
    overwrite: bool = False,
    gate: GateKeyword = ...,
    parameter: str | None = None,
) -> tuple[GainCalibration, Gain]:
    """Find the gains of three unknown horns, from each pair face to face.

    Parameters
    ----------
    setup
        A setup or its file, with `horn.friis_range_m`.
    ab, ac, bc
        The trace of each pair, or its file. A and B are the horns of the bench.
    output
        The gain file to write for A and B, if any.
    third_output
        The same for C.
    overwrite
        Replace an output that exists.
    gate
        "off" or None, "auto", or (start, stop) in ns. By default "auto" if the setup has a gate.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.

    Returns
    -------
    tuple[GainCalibration, Gain]
        The gains of A and B, then that of C, in dBi against frequency in Hz.

    Raises
    ------
    InputError
        If the range is missing, the traces do not fit together, or an output exists.
    """
    setup = as_setup(setup)
    job = _Calibration(setup, output, overwrite, gate)
    if third_output is not None:
        if job.output and job.output.resolve() == Path(third_output).resolve():
            raise InputError(f"{third_output} cannot hold both results: give the third horn another file.")
        check_writable(Path(third_output), overwrite=overwrite)
    traces = [job.trace(source, parameter) for source in (ab, ac, bc)]
    pair, third = three_antenna_gain(traces[0], traces[1], traces[2], setup.horn)
    third = check_gain(job.marked(third), Horn()).gain
    if third_output is not None:
        save_gain(third, third_output, overwrite=overwrite)
    return job.finish(pair), third


def gain_by_substitution(
    reference: RunLike,
    test: RunLike,
    known_gain: GainLike,
    *,
    setup: Setup | str | Path | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
    gate: GateKeyword = ...,
    parameter: str | None = None,
) -> GainCalibration:
    """Find a horn's gain from its trace and that of a known horn in the same place.

    G = G_known |S21_test / S21_reference|².

    Parameters
    ----------
    reference
        The trace with the known horn, or its file.
    test
        The trace with the unknown horn, or its file.
    known_gain
        A `Gain`, its file, or one value in dBi.
    setup
        A setup or its file, for the horn's datasheet and range.
    output
        The gain file to write, if any.
    overwrite
        Replace an output that exists.
    gate
        "off" or None, "auto", or (start, stop) in ns. By default "auto" if the setup has a gate.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.

    Returns
    -------
    GainCalibration
        `gain` is the realised gain in dBi against frequency in Hz, with its `warnings`. The other fields
        compare it with `horn.datasheet`.

    Raises
    ------
    InputError
        If a file cannot be read, the traces do not fit together, or `output` exists.
    """
    job = _Calibration(Setup() if setup is None else as_setup(setup), output, overwrite, gate)
    traces = job.trace(reference, parameter), job.trace(test, parameter)
    return job.finish(substitution_gain(*traces, as_gain(known_gain)))


def gain_by_plate(
    plate: RunLike,
    *,
    setup: Setup | str | Path | None = None,
    background: RunLike | None = None,
    output: str | Path | None = None,
    overwrite: bool = False,
    gate: GateKeyword = ...,
    parameter: str | None = None,
    **corrections: Any,
) -> GainCalibration:
    """Find the geometric mean of the two horns' gains, from a sweep of a metal plate of known size.

    Parameters
    ----------
    plate
        The plate's run, or whatever else `analyze` takes as one.
    setup
        A setup or its file, whose tables replace the run's own.
    background
        A sweep of the empty chamber, to subtract.
    output
        The gain file to write, if any.
    overwrite
        Replace an output that exists.
    gate
        "off", "auto", or (start, stop) in ns. By default the setup's.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.
    **corrections
        Other keys of the setup's [analysis] table, such as `plate_length_mm`, but not `range_correction`.

    Returns
    -------
    GainCalibration
        `gain` is the realised gain in dBi against frequency in Hz, with its `warnings`. The other fields
        compare it with `horn.datasheet`.

    Raises
    ------
    InputError
        If the ranges or the plate's size are missing, the sweep misses the specular angle, or `output`
        exists.
    TypeError
        If an option is not one of these.
    """
    given = options_from(gate=gate, **corrections).given
    if idle := given.keys() - (settings_in(given).keys() - {"range_correction"}):
        raise TypeError(f"A plate calibration has no option {min(idle)!r}.")
    recorded = as_run(plate, parameter=parameter)
    run = with_setup(recorded, setup)
    job = _Calibration(run.setup, output, overwrite, gate, recorded)
    empty = None
    if background is not None:
        empty = as_companion(as_run(background, parameter=parameter), run, recorded.setup.geometry)
        job.warnings += background_warnings(empty, run)
    return job.finish(gain_from_plate(run, with_settings(run.setup, given), empty, frozenset(given)))
