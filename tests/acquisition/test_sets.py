"""Runs of several states, polarisations and incidences, against traces that say what was truly so."""

from contextlib import ExitStack

import numpy as np
import pytest

from labmts import Control, InputError, InstrumentError, Stopped, check, home, jog, measure, open_bench
from labmts.acquisition.events import Moving, Progress, Retrying, TraceStored, Warned
from labmts.acquisition.planning.rounds import make_rounds
from labmts.drivers import CallbackSurface
from labmts.emulators.faults import SURFACE_FAULTS
from labmts.formats.run.file import load_run, load_runs
from labmts.workflows.measurement import is_finished
from tests.acquisition.conftest import Lab
from tests.support.devices import Device, WatchedBench
from tests.support.marked_bench import RIS, MarkedChamber, audit, small_setup, sweep_number

NO_DIAGONAL = {"diagonal": None}
ONE_SIDE = {"span_deg": [-40, -10]}


@pytest.fixture
def set_lab(tmp_path):
    """Whatever a test does, nothing may be misfiled and the arm may strike nothing."""
    with ExitStack() as stack:
        labs = []

        def start(**tables):
            emulated = stack.enter_context(WatchedBench(Device("pna"), Device("vxm"), **tables))
            labs.append(Lab(emulated, tmp_path))
            labs[0].answer = emulated.operator
            return labs[0]

        yield start
        for lab in labs:
            assert lab.emulated.collisions == []
            assert not lab.path.exists() or audit(lab.path)[1] == []


def taken(lab):
    return [(*e.conditions.values(), e.angle_deg) for e in lab.seen(TraceStored) if e.role == "angle"]


def stop_after(lab, traces, **options):
    control = Control()
    with pytest.raises(Stopped):
        lab.measure({traces: control.stop}, control=control, **options)


def test_states_add_no_prompt_and_no_move(set_lab):
    lab = set_lab(surface=RIS, stage={"approach": "below"})
    lab.measure()
    assert lab.asked == ["scene", "layout", "clear_way", "put_back", "layout"]
    assert taken(lab)[:4] == [("a", -40), ("b", -40), ("c", -40), ("a", -30)]
    assert len(lab.seen(Moving)) < 2 * (8 + 8)  # an overshoot at most, for each angle and reference
    last = lab.seen(Progress)[-1]
    assert (last.done, last.total, last.unit, last.left_s) == (24, 24, "traces", 0)
    runs = load_runs(lab.path)
    assert [(*run.sweep.conditions.values(), len(run.sweep.angle_deg)) for run in runs] == [
        (state, 8) for state in "abc"
    ]
    assert [check.angle_deg for check in runs[2].drift] == [-30, -5, 5, 10]  # at a's target, and near b's
    assert runs[0].provenance["Surface"] == "OpenSourceRIS, serial number 12"


def test_each_round_costs_one_prompt(set_lab):
    plan = ONE_SIDE | {"polarisations": ["VV", "VH"], "incidences_deg": [0, -30]}
    lab = set_lab(surface=RIS, plan=plan | {"span_deg": [-60, -30]}, geometry=NO_DIAGONAL)
    lab.measure()
    assert [(one.kind, one.incidence_deg, one.polarisation) for one in lab.prompts] == [
        ("scene", 0, "VV"),
        ("layout", 0, "VH"),
        ("layout", -30, "VV"),  # the arm had ended at -30°, and made way first
        ("layout", -30, "VH"),
    ]
    assert (
        "Turn the horns to polarisation VH: the transmitter V and the receiver H." in lab.prompts[1].message
    )
    angles = {run.sweep.conditions["incidence"]: list(run.sweep.angle_deg) for run in load_runs(lab.path)}
    assert angles == {"0": [-60, -50, -40, -30], "-30": [-60, -50, -40]}


def test_a_background_has_no_states_and_needs_no_surface(set_lab):
    lab = set_lab(surface=RIS, plan=ONE_SIDE | {"polarisations": ["VV", "HH"]}, geometry=NO_DIAGONAL)
    lab.measure(scene="background")
    assert [dict(run.sweep.conditions) for run in load_runs(lab.path)] == [
        {"polarisation": "VV"},
        {"polarisation": "HH"},
    ]
    assert not lab.emulated.surface.history


@pytest.mark.parametrize(("order", "changes"), [("auto", 2), ("each_angle", 9)])
def test_a_manual_surface_is_set_once_for_each_state(set_lab, order, changes):
    lab = set_lab(surface={"states": ["a", "b"], "order": order}, plan=ONE_SIDE, geometry=NO_DIAGONAL)
    assert f"sets the surface {changes} times" in str(check(lab.setup).findings)
    lab.measure()
    assert lab.asked == ["scene", *["state"] * changes]


@pytest.mark.parametrize("fault", SURFACE_FAULTS)
def test_a_surfaces_fault_costs_one_more_try(set_lab, fault):
    lab = set_lab(surface=RIS | {"timeout_s": 0.4}, plan=ONE_SIDE, geometry=NO_DIAGONAL)
    lab.measure({2: lambda: lab.emulated.inject(fault)})
    assert (lab.emulated.struck, len(taken(lab))) == ([fault], 12)
    assert "surface" in lab.seen(Retrying)[0].cause
    assert (3 in audit(lab.path)[0]) == ("reset" not in fault)  # the sweep that was spoilt is not kept


def test_a_surface_that_keeps_resetting_stops_the_run(set_lab):
    lab = set_lab(surface=RIS, plan={"retries": 0})
    with pytest.raises(InstrumentError, match="lost state b during the trace: it reads 0000"):
        lab.measure({2: lambda: lab.emulated.inject("surface-silent-reset")})
    assert len(taken(lab)) == 1


@pytest.mark.parametrize("traces", [2, 12, 24, 28])
def test_resuming_takes_only_what_is_missing(set_lab, traces):
    two = RIS | {"states": {"a": "3333", "b": "0F0F"}}
    lab = set_lab(surface=two, plan={"incidences_deg": [0, -20]})
    stop_after(lab, traces)
    assert not is_finished(lab.path)
    reordered = dict(reversed(lab.setup.surface.states.items()))
    lab.measure(resume=True, setup=lab.edited("surface", states=reordered, targets_deg={"b": -40}))
    assert (audit(lab.path)[0], is_finished(lab.path)) == (list(range(1, 49)), True)
    assert [len(run.drift) for run in load_runs(lab.path)] == [4] * 4


def test_resuming_refuses_other_states_and_another_surface(set_lab):
    lab = set_lab(surface=RIS)
    stop_after(lab, 2)
    with pytest.raises(InputError, match=r'surface\.states\.b was "0F0F" and is now "0F00"'):
        lab.measure(resume=True, setup=lab.edited("surface", states=RIS["states"] | {"b": "0F00"}))
    with pytest.raises(InputError, match=r"plan\.polarisations was not given"):
        lab.measure(resume=True, setup=lab.edited("plan", polarisations=("VV",)))
    lab.emulated.surface.serial_number = 7
    with pytest.raises(InputError, match=r"the surface was .* 12\" and is now .* 7"):
        lab.measure(resume=True)


def test_measuring_again_keeps_to_the_selected_cases(set_lab):
    lab = set_lab(surface=RIS, plan={"polarisations": ["VV", "VH"], "span_deg": [-30, -5]})
    lab.measure()
    lab.measure(remeasure_deg=[-20], select={"state": "b"})
    assert taken(lab) == [("VH", "b", -20), ("VV", "b", -20)]  # the horns were left in VH

    stop_after(lab, 1, remeasure_deg=[-5], select={"state": "b", "polarisation": "vv"})
    lab.measure(resume=True)
    assert taken(lab) == [("VV", state, -5) for state in "abc"]  # placed anew, the horns serve every state
    newest = [
        sweep_number(run.sweep.s21[:, -1]) for run in load_runs(lab.path, select={"polarisation": "VV"})
    ]
    assert newest == [lab.emulated.chamber.sweeps - back for back in (3, 2, 1)]

    with pytest.raises(InputError, match="add --remeasure"):
        lab.measure(resume=True, select={"state": "b"})
    with pytest.raises(InputError, match="no case with state=z"):
        lab.measure(remeasure_deg="all", select={"state": "z"})


def test_the_command_line_measures_one_state_again(cli, set_lab):
    lab = set_lab(surface=RIS, plan=ONE_SIDE, geometry=NO_DIAGONAL)
    lab.measure()
    words = ("--remeasure", "all", "--select", "state=c", "--yes")
    outcome = cli("measure", lab.setup_file(), "-o", lab.path, *words)
    assert "The run holds 12 of its 12 traces." in outcome.err
    assert [run.provenance.get("Earlier traces kept") for run in load_runs(lab.path)] == [None, None, "4"]


@pytest.mark.parametrize("may_cross", [False, True])
@pytest.mark.parametrize("obeyed", [False, True])
def test_no_job_moves_until_a_transmitter_in_doubt_is_placed(set_lab, obeyed, may_cross):
    geometry = NO_DIAGONAL | {"may_cross_blind_zone": may_cross}
    lab = set_lab(plan=ONE_SIDE | {"incidences_deg": [0, -50]}, geometry=geometry)
    honest = lab.answer
    lab.answer = lambda prompt: honest(prompt) if prompt.incidence_deg == 0 else obeyed and not honest(prompt)
    with pytest.raises(Stopped):
        lab.measure()
    assert "left the transmitter moved" in str(check(lab.setup).findings)
    with pytest.raises(Stopped, match="Place the transmitter"):
        jog(lab.setup, -50, confirm=lambda prompt: False)
    assert lab.emulated.arm_deg == -30
    lab.answer, lab.prompts = honest, []
    jog(lab.setup, -50, confirm=lab.confirm)
    jog(lab.setup, -45, confirm=lab.confirm)
    assert (lab.asked, lab.emulated.geometry.tx_deg) == (["transmitter"], 0)


@pytest.mark.parametrize("job", [lambda *a, **k: jog(*a, 20, **k), home], ids=["jog", "home"])
def test_an_arm_left_in_the_transmitters_usual_place_has_its_way_cleared(set_lab, job):
    geometry = NO_DIAGONAL | {"may_cross_blind_zone": True}
    plan = {"span_deg": [-10, 10], "incidences_deg": [30], "incidence_targets_deg": [0]}
    lab = set_lab(plan=plan, geometry=geometry)
    assert (load_run(lab.measure()).sweep.conditions, lab.emulated.arm_deg) == ({"incidence": "30"}, 0)
    lab.prompts = []
    job(lab.setup, confirm=lab.confirm)
    assert (lab.asked[0], lab.asked[-1], lab.emulated.geometry.tx_deg) == ("clear_way", "put_back", 0)


def test_a_plain_sweep_after_a_set_has_a_person_bring_everything_back(set_lab):
    lab = set_lab(plan=ONE_SIDE | {"polarisations": ["VH"], "incidences_deg": [20]}, geometry=NO_DIAGONAL)
    lab.emulated.stage.passes_for_real = True
    lab.measure()
    plain, told = lab.edited("plan", polarisations=None, incidences_deg=None), []
    for name in ("second", "third"):
        lab.path = lab.folder / f"{name}.labmts"
        lab.measure(setup=plain)
        [prompt] = lab.prompts
        words = ("Set the transmitter at 0°", "left the horns in VH")
        told.append([prompt.needs_person, not prompt.reminder, *(word in prompt.message for word in words)])
    assert told == [[True] * 4, [False] * 4]


def test_a_callback_sets_the_states(tmp_path):
    setup = small_setup(surface={"driver": "callback", "states": [1, 2]}, plan=ONE_SIDE, geometry=NO_DIAGONAL)
    sent, events = [], []

    def run(name, surface):
        with open_bench(setup, chamber=MarkedChamber()) as bench:
            options = {"confirm": lambda _: True, "on_event": events.append, "bench": bench}
            return load_runs(measure(setup, tmp_path / name, surface=surface, **options))[0].sweep.warnings

    assert "cannot be read back" in run("blind", sent.append)[0]
    assert (sent, audit(tmp_path / "blind")[1]) == (["1", *"12" * 4, "1"], [])
    assert "read back" not in str(run("read", CallbackSurface(sent.append, lambda: int(sent[-1]))))
    assert sum("read back" in event.message for event in events if isinstance(event, Warned)) == 1
    with pytest.raises(InputError, match="only from Python"):
        run("none", None)
    with pytest.raises(InputError, match='driver = "callback"'):
        open_bench(small_setup(), surface=sent.append).__enter__()
    assert not (tmp_path / "none").exists()


def test_check_counts_the_cases_and_sets_no_state(set_lab):
    states = RIS["states"] | {"d": "3333"}
    plan = {"polarisations": ["VV", "VH"], "incidences_deg": [0, -30]}
    lab = set_lab(
        surface=RIS | {"states": states, "targets_deg": {"a": -30, "z": 10}, "settle_s": 10}, plan=plan
    )
    report = check(lab.setup)
    told = " ".join(finding.message for finding in report.findings)
    for words in (
        "128 traces, for which the stage goes round 4 times: incidence=-30, 0; polarisation=VV, VH",
        "With the transmitter at -30°: Diagonal pass: 2 angles, -35°, -25°",
        "States a and d have the same setting",
        "targets_deg names z",
        "moves the transmitter once; turns the horns 3 times",
    ):
        assert words in told
    assert report.duration_s == pytest.approx(10 * (128 + 32), rel=0.15)
    assert not any(command.startswith("!") for command in lab.emulated.surface.history)


def test_a_bad_pattern_is_refused_before_anything_moves(set_lab):
    lab = set_lab(surface=RIS | {"states": {"a": "3333", "b": "33"}})
    assert check(lab.setup).exit_code == 2
    with pytest.raises(InputError, match=r"surface\.states\.b: '33' is no pattern"):
        lab.measure()
    assert (lab.prompts, lab.path.exists()) == ([], False)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (
            {"plan": {"incidences_deg": [0, -30], "reference_deg": -30}},
            "transmitter at -30°: plan.reference_deg",
        ),
        (
            {"plan": {"incidences_deg": [9]}, "geometry": NO_DIAGONAL | {"motion": "sample"}},
            "every incidence",
        ),
        ({"surface": {"driver": "opensourceris", "port": "COM5"}}, "no states"),
        (
            {"surface": RIS | {"states": list(range(500))}, "plan": {"coarse_step_deg": 0.01}},
            "over 1,000,000 traces",
        ),
    ],
)
def test_plans_that_cannot_be(tables, complaint):
    with pytest.raises(InputError, match=complaint):
        make_rounds(small_setup(**tables))


def test_each_incidence_has_fine_steps_around_its_own_target():
    plan = {"incidences_deg": [0, 20], "incidence_targets_deg": [-30.5, -58.5], "fine_half_width_deg": 1}
    rounds = make_rounds(small_setup(plan=plan | {"span_deg": [-70, 0]}))
    fine = [[angle for angle in one.plan.of("main") if angle % 10] for one in rounds]
    assert np.array_equal(fine, [[-31.5, -30.5, -29.5], [-59.5, -58.5, -57.5]])
