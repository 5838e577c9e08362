"""A turntable on the emulated bench: its plan, its guards and its prompts."""

import numpy as np
import pytest

from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.plan import make_plan
from labmts.acquisition.planning.route import MotionRules
from labmts.emulators.bench import EmulatedBench
from labmts.formats.config import save_design, save_setup
from labmts.formats.run.file import load_run
from labmts.model.errors import InputError
from labmts.workflows.live.aligning import align
from labmts.workflows.measurement import measure
from tests.analysis.closed_forms import C, says
from tests.mom.boards import small_board
from tests.support.marked_bench import MarkedChamber, audit, honest_operator, served_setup, small_setup

TURNTABLE = {"motion": "sample", "diagonal": None, "rx_range_m": 2.42}


def turntable(geometry=(), **tables):
    return small_setup(
        sample=tables.pop("sample", {}) | {"target_deg": None}, geometry=TURNTABLE | dict(geometry), **tables
    )


def measured(setup, chamber, path):
    prompts = []
    with EmulatedBench(setup, chamber) as emulated:
        operator = honest_operator(emulated)
        measure(
            served_setup(emulated), path, confirm=lambda prompt: prompts.append(prompt) or operator(prompt)
        )
        assert emulated.collisions == []
    return prompts


def test_the_plan_is_one_leg_through_zero():
    (leg,) = make_plan(turntable()).legs
    assert (leg.angles_deg, leg.reference_deg) == (tuple(range(-40, 21, 10)), 0)


def test_a_whole_turn_is_measured_with_one_prompt(tmp_path):
    setup = turntable(
        {"separation_deg": 30},
        plan={"span_deg": [-180, 180], "coarse_step_deg": 60},
        stage={"limits_deg": [-181, 181], "approach": "below"},
    )
    prompt, *others = measured(setup, MarkedChamber(), tmp_path / "run.labmts")
    assert "midway between the horns when the turntable reads 0°" in prompt.message
    assert "the horns 30° apart" in prompt.message
    assert {one.kind for one in others} <= {"ranges"}  # these traces hold marks, and no echo
    assert audit(tmp_path / "run.labmts")[1] == []
    assert load_run(tmp_path / "run.labmts").sweep.angle_deg.tolist() == list(range(-180, 181, 60))


def test_the_limits_hold_and_a_cable_is_unwound_the_long_way():
    setup = turntable(stage={"limits_deg": [-170, 170], "approach": "below"})
    rules = MotionRules(setup.stage, setup.geometry)
    back = rules.route(170, -170, "main")
    assert (back.stops_deg, back.travel_deg, back.enters_blind_zone) == ((-170,), 340, False)
    assert rules.route(10, 0, "main").stops_deg == (-1, 0)
    assert (rules.parking_deg(0), rules.parking_deg(200)) == (0, 170)
    with pytest.raises(InputError, match="so the turntable stays put"):
        rules.check_stop(190, "main")


def test_an_arm_that_is_called_a_turntable_does_not_move_unannounced():
    arm, prompts = small_setup(), []
    ChamberState(arm, kept_with=arm.stage).allow_move("", Operator())
    later = ChamberState(turntable(), kept_with=arm.stage)
    for _ in range(2):
        later.allow_move("It turns.", Operator(lambda prompt: prompts.append(prompt) or True))
    (prompt,) = prompts
    assert prompt.needs_person
    assert 'geometry.motion was changed to "sample", which has no blind zone' in prompt.message


class FaintEcho(MarkedChamber):
    def __init__(self, range_m):
        super().__init__()
        self.range_m = range_m

    def measure(self, frequency_hz, arm_deg):
        self.sweeps += 1
        return (3e-3 + 1e-8 * self.sweeps) * np.exp(-4j * np.pi * frequency_hz * self.range_m / C)


@pytest.mark.parametrize(("range_m", "asked"), [(2.42, ["scene"]), (2.1, ["scene", "ranges"])])
def test_one_horns_own_reflection_is_not_taken_for_the_sample(tmp_path, range_m, asked):
    setup = turntable(vna={"parameter": "S11", "points": 161}, plan={"span_deg": [0, 10]})
    prompts = measured(setup, FaintEcho(range_m), tmp_path / "run.labmts")
    assert [prompt.kind for prompt in prompts] == asked
    assert "the horn with its aperture 2.42 m" in prompts[0].message
    s11 = load_run(tmp_path / "run.labmts").sweep.s21
    np.testing.assert_allclose(np.abs(s11 - 0.1), 3e-3, rtol=1e-3)


def test_check_describes_the_turntable_and_what_does_not_suit_it(cli, tmp_path):
    setup = turntable({"separation_deg": 20}, sample={"length_mm": 240}, vna={"parameter": "S11"})
    save_setup(setup, tmp_path / "setup.toml")
    outcome = cli("check", tmp_path / "setup.toml")
    text = [" ".join((outcome.out + outcome.err).split())]
    assert outcome.code == 0
    for words in ("between horns 20° apart", "S11 is measured with one horn", "only 3° wide at 12 GHz"):
        assert says(text, words)
    assert not says(text, "target_deg")
    assert not says(text, "blind")


class Flash(MarkedChamber):
    """A plate's lobe, 0.8° from the turntable's zero."""

    def measure(self, frequency_hz, arm_deg):
        self.sweeps += 1
        lobe = np.sinc(2 * 0.24 * frequency_hz / C * np.sin(np.radians(arm_deg - 0.8)))
        return (0.02 + 1e-9 * self.sweeps) * lobe * np.exp(-4j * np.pi * frequency_hz * 2.42 / C)


def test_align_finds_the_zero_without_a_target():
    with EmulatedBench(turntable(sample={"length_mm": 240, "width_mm": 175}), Flash()) as emulated:
        found = align(served_setup(emulated), confirm=honest_operator(emulated), seconds=0)
    assert (found.angle_deg, found.zero.peak_deg) == (0, pytest.approx(0.8, abs=0.1))


def test_a_set_of_states_and_polarisations_is_measured_in_the_emulated_chamber(cli, tmp_path):
    save_design(small_board(), tmp_path / "design.toml")
    setup = turntable(
        {"separation_deg": 30},
        surface={"driver": "opensourceris", "port": "emulator", "states": {"off": "0000", "on": "0F0F"}},
        plan={"polarisations": ["VV", "VH"], "span_deg": [-10, 10]},
        vna={"points": 2, "start_ghz": 9.9, "stop_ghz": 10.1},
        emulator={"design": tmp_path / "design.toml"},
    )
    save_setup(setup, tmp_path / "setup.toml")
    assert cli("measure", tmp_path / "setup.toml", "-o", tmp_path / "run.labmts", "--yes").code == 0
    cases = cli("analyze", tmp_path / "run.labmts", "--json").json()["cases"]
    assert [(one["separation_deg"], one["angle_deg"]) for one in cases] == [(30, [-10, 0, 10])] * 4
    peaks_db = {tuple(one["conditions"].values()): one["peak_level_db"][0] for one in cases}
    assert peaks_db["VV", "off"] > max(peaks_db["VV", "on"], peaks_db["VH", "off"] + 10)
