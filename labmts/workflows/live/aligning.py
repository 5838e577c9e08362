"""Align the sample: check the arm's zero on the beam, then show a live level while the sample is tipped."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from labmts.acquisition.control import Control
from labmts.acquisition.events import Listener
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Confirm
from labmts.acquisition.retry import with_retries
from labmts.analysis.alignment import PeakHold, Tipping, ZeroCheck, beam_peak
from labmts.analysis.corrections.gate import gate_sweep
from labmts.analysis.notes import Notes
from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError, Stopped
from labmts.model.radiation import NEPER_DB, SPEED_OF_LIGHT_M_S, from_db, to_db, wavelength_m
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required
from labmts.workflows.analysis.comparing import as_measured, with_sample_from
from labmts.workflows.bench import Bench, job
from labmts.workflows.boards.in_chamber import sweep_in_chamber
from labmts.workflows.boards.prediction import as_finished_design

_PURPOSE = "Aligning the sample"
_SCAN_BEAMWIDTHS = np.linspace(-0.45, 0.45, 7)
_WIDEST_BEAM_DEG = 20.0
_FEWEST_SCANNED = 4
_PREDICTED_FREQUENCIES = 25
_MOST_SECONDS = 86_400
_REST_S = 0.1


@dataclass(frozen=True)
class Alignment:
    """`tipping` is None until a live level is read. If `zero` is None, `warnings` say why."""

    angle_deg: float
    zero: ZeroCheck | None
    tipping: Tipping | None = None
    warnings: tuple[str, ...] = ()


class Aligner:
    """Making one scans the beam, and leaves the arm at `angle_deg`, by default the target."""

    def __init__(
        self, bench: Bench, operator: Operator, angle_deg: float | None = None, design: Design | None = None
    ) -> None:
        self._bench = bench
        self._setup = setup = with_sample_from(bench.setup, design) if design else bench.setup
        self._geometry = required(setup.geometry, "[geometry]", _PURPOSE)
        width_m = required(setup.sample.width_m, "sample.width_mm", _PURPOSE)
        length_m = required(setup.sample.length_m, "sample.length_mm", _PURPOSE)
        aim_deg = setup.sample.target_deg if angle_deg is None else angle_deg
        if aim_deg is None and setup.sample_turns:
            aim_deg = 0.0
        aim_deg = required(aim_deg, "sample.target_deg", _PURPOSE)
        if not abs(aim_deg) < 90:
            raise InputError(f"The beam cannot lie at {aim_deg:g}°: give an angle in front of the sample.")
        bench.arm.rules.check_stop(aim_deg, "main")
        frequency_hz = bench.vna_state.frequency_hz
        low_hz, high_hz = setup.sample.band_hz or (0.0, np.inf)
        in_band = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
        self._rows = in_band if in_band.any() else ~in_band
        self._gate, centre_hz = setup.analysis.gate, float(frequency_hz[self._rows].mean())
        cosines = np.cos(np.radians(self._geometry.horn_angles_deg(aim_deg)))
        self.hold = PeakHold(centre_hz, width_m, float(cosines.sum()))
        moving = cosines.sum() if setup.sample_turns else cosines[1]
        beam_deg = min(float(np.degrees(wavelength_m(centre_hz) / length_m / moving)), _WIDEST_BEAM_DEG)

        self._make_ready(operator)
        zero, warnings = self._check_zero(aim_deg, beam_deg, design, operator)
        self._go_to(aim_deg, operator)
        self.state = Alignment(aim_deg, zero, None, warnings)

    def _retried(self, work: Callable[[], object], operator: Operator) -> None:
        with_retries(work, operator, self._setup.plan.retries)

    def _go_to(self, angle_deg: float, operator: Operator) -> None:
        self._retried(partial(self._bench.arm.go_to, angle_deg, operator), operator)

    def _make_ready(self, operator: Operator) -> None:
        arm, chamber_state = self._bench.arm, self._bench.chamber_state
        self._retried(partial(arm.ensure_position, operator), operator)
        if not chamber_state.is_ready("sample", "main"):
            self._retried(partial(arm.park_for, "main", operator), operator)
            chamber_state.arrange("sample", "main", operator)

    def _levels_db(self, sweep: Sweep) -> tuple[Floats, Floats]:
        """The mean power over the band at each angle, after the setup's gate, and its standard deviation."""
        delay_ns = 1e9 * (self._geometry.tx_range_m + self._geometry.rx_range_m) / SPEED_OF_LIGHT_M_S
        gated = gate_sweep(sweep, self._gate, np.array([delay_ns]), Notes())
        self._gate = gated.gate_ns or "off"  # an automatic gate is found once
        power = np.mean(np.abs(gated.s21[self._rows]) ** 2, axis=0) + 1e-300
        return to_db(power), NEPER_DB * np.sqrt(gated.noise_power / power / (2 * self._rows.sum()))

    def _check_zero(
        self, aim_deg: float, beam_deg: float, design: Design | None, operator: Operator
    ) -> tuple[ZeroCheck | None, tuple[str, ...]]:
        arm, rules = self._bench.arm, self._bench.arm.rules
        wanted = {arm.stage.nearest_deg(round(aim_deg + beam_deg * part, 1)) for part in _SCAN_BEAMWIDTHS}
        free = (
            one
            for one in wanted
            if rules.within_limits(one) and not rules.touches_blind_zone(one, aim_deg, "main")
        )
        low, high = rules.blind_zone_deg("main")
        angle_deg = np.array(sorted(one for one in free if not low < one < high))
        unchecked = "The arm's zero is not checked, because"
        if len(angle_deg) < _FEWEST_SCANNED:
            return None, (f"{unchecked} the arm cannot stop at enough angles across the beam.",)
        traces = {}
        for angle in angle_deg[:: rules.direction or 1]:
            self._go_to(float(angle), operator)
            traces[angle] = self._bench.trace(operator)
        scan = replace(
            traces[angle], angle_deg=angle_deg, s21=np.hstack([traces[one].s21 for one in angle_deg])
        )
        # Near the beam the sample's echo is the strongest, so one trace sets an automatic gate best.
        self._levels_db(traces[angle_deg[np.abs(angle_deg - aim_deg).argmin()]])
        found = beam_peak(angle_deg, self._levels_db(scan)[0])
        if found is None:
            return None, (
                f"{unchecked} no beam peaks between {angle_deg[0]:g}° and {angle_deg[-1]:g}°. Is the sample "
                "mounted the right way round, and the zero roughly right? Without a beam, the level says "
                "nothing of the lean either.",
            )
        expected = design and self._predicted_peak(design, scan.frequency_hz[self._rows], angle_deg)
        expected_deg = expected[0] if expected else aim_deg
        loss = float(1 - from_db(-found[1] * (found[0] - expected_deg) ** 2))
        idle = ["The design puts no beam there, so the peak is held to the angle aimed at."] * bool(
            design and not expected
        )
        return ZeroCheck(found[0], expected_deg, loss, bool(expected)), tuple(idle)

    def _predicted_peak(
        self, design: Design, frequency_hz: Floats, angle_deg: Floats
    ) -> tuple[float, float] | None:
        frequency_hz = np.unique(np.linspace(frequency_hz[0], frequency_hz[-1], _PREDICTED_FREQUENCIES))
        lit, main = as_measured(design, self._setup)[0], np.zeros(len(angle_deg), dtype=bool)
        s21 = sweep_in_chamber(lit, self._setup, frequency_hz, angle_deg, main).s21
        # A horn's gain rises about as the square of the frequency, and the prediction is for 0 dBi.
        return beam_peak(angle_deg, to_db(frequency_hz**4 @ np.abs(s21) ** 2))

    def read(self, operator: Operator) -> Alignment:
        """Take one trace, which moves nothing."""
        sweep, aim_deg = self._bench.trace(operator), self.state.angle_deg
        here_deg = with_retries(self._bench.arm.position_deg, operator, self._setup.plan.retries)
        if abs(here_deg - aim_deg) > self._bench.arm.settings.tolerance_deg + 1e-6:
            raise InputError(f"The arm has left {aim_deg:g}°, so the peak no longer holds: align again.")
        level_db, noise_db = self._levels_db(sweep)
        self.state = replace(self.state, tipping=self.hold.add(float(level_db[0]), float(noise_db[0])))
        return self.state


def align(
    source: str | Path | Setup | Bench,
    *,
    confirm: Confirm,
    angle_deg: float | None = None,
    design: Design | str | Path | None = None,
    seconds: float = 600.0,
    on_reading: Callable[[Alignment], None] | None = None,
    on_event: Listener | None = None,
    control: Control | None = None,
    log: str | Path | None = None,
) -> Alignment:
    """Scan the beam to check the arm's zero, then read its level over and over while the sample is tipped.

    The arm stands still from the first reading on. A stop, or Ctrl-C, then ends the work without an error.

    Parameters
    ----------
    source
        A setup or its file, to connect for this job alone, or a `Bench` that is open already.
    confirm
        Is given each `Prompt`, and returns True, False or an `Answer`. See `terminal_confirm`.
    angle_deg
        Where the beam should be, in degrees from the sample's normal. By default the target.
    design
        The sample's design or its file. The beam is then held to where the design puts it.
    seconds
        How long to go on reading.
    on_reading
        Is given the `Alignment` after each trace.
    on_event
        Is given each event of `labmts.acquisition.events`.
    control
        Stops the job from another thread, or from `on_reading`.
    log
        A file for every command and reply. A bench that is open already keeps its own.

    Returns
    -------
    Alignment
        The beam's peak in degrees, and the last level in dB with the lean in degrees that it implies.

    Raises
    ------
    InputError
        If the setup lacks the sample's size or target, or the arm may not stop there.
    InstrumentError
        If an instrument fails, and retries do not help.
    Stopped
        If the operator declines a prompt, or stops the job before the scan has ended.
    """
    if not 0 <= seconds <= _MOST_SECONDS:
        raise InputError(f"seconds is {seconds:g}: give a time from 0 to {_MOST_SECONDS:,}.")
    board = None if design is None else as_finished_design(design)
    operator = Operator(confirm, on_event, control)
    with job(source, operator, log=log) as bench:
        aligner = Aligner(bench, operator, angle_deg, board)
        deadline = time.monotonic() + seconds
        with suppress(Stopped):
            while True:
                state = aligner.read(operator)
                if on_reading:
                    on_reading(state)
                if time.monotonic() >= deadline:
                    break
                operator.control.sleep(_REST_S)
        return aligner.state
