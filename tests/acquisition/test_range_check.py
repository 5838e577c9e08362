"""Echoes made of pure delays, against ranges that were taped rightly and wrongly."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.acquisition.events import Warned
from labmts.acquisition.planning.plan import make_plan
from labmts.acquisition.planning.schedule import Step
from labmts.acquisition.range_check import Baseline, RangeCheck
from labmts.analysis.time_domain.ranging import echo_paths, link_excess_m
from labmts.drivers.protocols import VnaState
from labmts.model.errors import InputError, Stopped
from labmts.model.sweep import Sweep
from labmts.workflows.bench import open_bench
from tests.support.fake_bench import Person
from tests.support.marked_bench import small_setup

F = np.linspace(8e9, 12e9, 401)
MAIN_M, DIAGONAL_M, FEEDS_M = 4.87, 11.11, 2.3
BEAM, FAR_SIDE = Step("drift_start", "main", -30), Step("drift_start", "main", 10)
DIAGONAL = Step("drift_start", "diagonal", -5)
FRIIS = Baseline(FEEDS_M, "the Friis trace")


def echoes(*pairs, frequency_hz=F):
    """Of (path in metres, level in dB), over noise at -95 dB."""
    noise = np.random.default_rng(0).normal(size=(len(frequency_hz), 2)) @ [1, 1j] * 10 ** (-95 / 20)
    return noise + sum(
        10 ** (db / 20) * np.exp(-2j * np.pi * frequency_hz * m / 299792458) for m, db in pairs
    )


def asked(*looks, baseline=FRIIS, scene="sample", correction=True, person=None, **tables):
    """Each look is a step and its echoes, whose paths leave out the feeds."""
    setup, person = small_setup(**tables), person or Person()
    vna = VnaState(F, "S21", 1e3, 0.0, 1, 0.1, correction)
    check = RangeCheck(setup, scene, make_plan(setup, scene), vna, baseline)
    for step, *pairs in looks:
        taped_m = DIAGONAL_M if step.placement == "diagonal" else MAIN_M
        check.look(step, echoes(*((m + FEEDS_M, db) for m, db in pairs)), taped_m, person.operator)
    return [prompt.message for prompt in person.prompts]


def test_paths_are_found_to_a_few_millimetres_strongest_first():
    paths = echo_paths(Sweep(F, None, echoes((4.871, -40), (11.3, -30), (0.02, -60))[:, None]))
    np.testing.assert_allclose(paths.path_m, [11.3, 4.871, 0.02], atol=0.005)
    short = np.linspace(8e9, 12e9, 41)  # the axis repeats after 3 m
    trace = Sweep(short, None, echoes((2.4 + 1.2, -20), frequency_hz=short)[:, None])
    assert link_excess_m(trace, 2.4) == pytest.approx(1.2, abs=0.005)
    assert echo_paths(replace(trace, has_phase=False)) is None


@pytest.mark.parametrize("held_m", [0, 0.11])
@pytest.mark.parametrize(("error_m", "word"), [(0.3, "longer"), (-0.3, "shorter"), (2, "longer")])
def test_30_cm_is_caught_at_the_first_trace_and_5_cm_is_not(held_m, error_m, word):
    clutter = (1.3, -45), (MAIN_M + 6, -50)
    [message] = asked((BEAM, (MAIN_M + held_m + error_m, -30), *clutter))
    assert f"about {abs(error_m + held_m):.2g} m {word}" in message
    assert asked((BEAM, (MAIN_M + held_m + np.sign(error_m) * 0.05, -30), *clutter)) == []


def test_a_no_stops_the_run_and_a_yes_is_not_asked_for_again_but_stays_in_the_run():
    looks = (BEAM, (MAIN_M + 0.4, -30)), (BEAM, (MAIN_M + 1, -30)), (FAR_SIDE, (MAIN_M + 0.35, -50))
    with pytest.raises(Stopped):
        asked(*looks, person=Person(ranges=False))
    person = Person()
    assert len(asked(*looks, person=person)) == len(person.noted("warning")) == 1


@pytest.mark.parametrize("baseline", [FRIIS, None])
@pytest.mark.parametrize(
    ("path_m", "words"),
    [(DIAGONAL_M, None), (DIAGONAL_M + 0.4, "m longer"), (MAIN_M, "6.2 m shorter"), (20, None)],
)
def test_the_diagonal_is_held_to_the_same_feeds(baseline, path_m, words):
    """An echo from neither placement is a wall's, over a sample that is too faint to see."""
    looks = (BEAM, (MAIN_M + 0.08, -30)), (DIAGONAL, (path_m, -60), (0.5, -45))
    assert [words in message for message in asked(*looks, baseline=baseline)] == [True] * bool(words)


def test_off_the_beam_a_stronger_echo_of_the_mount_is_no_fault():
    assert asked((FAR_SIDE, (MAIN_M, -55), (MAIN_M + 0.5, -50))) == []


@pytest.mark.parametrize(("correction", "prompts"), [(True, 1), (False, 0)])
def test_without_a_friis_trace_only_an_early_echo_proves_a_fault(correction, prompts):
    person = Person()
    assert asked((BEAM, (MAIN_M, -30)), baseline=None, person=person) == []
    assert ("2.30 m longer" in person.seen(Warned)[0].message, person.noted("warning")) == (True, [])
    early = BEAM, (MAIN_M - FEEDS_M - 0.2, -30)
    assert len(asked(early, baseline=None, correction=correction)) == prompts


def test_a_missing_sample_is_noticed_but_not_in_a_background():
    assert ["only noise" in message for message in asked((BEAM,))] == [True]
    assert asked((BEAM,), scene="background") == asked((FAR_SIDE,)) == []


def test_without_references_the_angle_nearest_the_beam_serves():
    looks = [(Step("angle", "main", angle), (MAIN_M + 0.5, -30)) for angle in (-40, -30)]
    assert [len(asked(*looks[:count], plan={"drift_check": False})) for count in (1, 2)] == [0, 1]


class Delays:
    """A chamber behind 2.3 m of cable, whose transmitter stands `error_m` further off than taped."""

    scene, layout = "sample", "main"

    def __init__(self, error_m):
        self.error_m = error_m

    def measure(self, frequency_hz, arm_deg):
        path_m = 2.4 if self.scene == "friis" else MAIN_M + self.error_m
        return echoes((path_m + FEEDS_M, -30), frequency_hz=frequency_hz)


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("error_m", [0, 0.3])
def test_a_run_finds_the_trace_that_friis_kept(tmp_path, linked, error_m):
    gain, person = tmp_path / ("horns" if linked else "") / "gain.csv", Person()
    horn = {"friis_range_m": 2.4, "gain": gain if linked else None}
    setup = small_setup(horn=horn, vna={"points": 201}, plan={"span_deg": [-30, -20]})
    with open_bench(setup, chamber=Delays(error_m)) as bench:
        labmts.friis(setup, output=gain, confirm=bool, bench=bench)
        path = labmts.measure(setup, tmp_path / "run", confirm=person, bench=bench)
    assert person.asked == ["scene", *["ranges"] * bool(error_m)]
    assert ("gain-trace.labmts" in labmts.load_run(path).sweep.warnings[0]) == bool(error_m)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"geometry": {"tx_range_m": 242}},
            "geometry.tx_range_m is 242 m. If that is in centimetres, write 2.42",
        ),
        ({"geometry": {"rx_range_m": 24.5}}, "geometry.rx_range_m is 24.5 m"),
        ({"geometry": {"rx_range_m": 0.0245}}, "no room"),
        ({"geometry": {"rx_range_m": 0.1}, "sample": {"length_mm": 240}}, "no room"),
        ({"geometry": {"diagonal": {"tx_range_m": 555, "rx_range_m": 5.56}}}, "diagonal.tx_range_m is 555 m"),
    ],
)
def test_a_range_in_the_wrong_unit_is_refused_before_the_start(tmp_path, tables, words):
    setup = small_setup(**tables)
    with pytest.raises(InputError, match=words):
        labmts.measure(setup, tmp_path / "run", confirm=bool)
    with open_bench(setup, chamber=Delays(0)) as bench:
        report = labmts.check(bench)
    assert [words in one.message for one in report.findings if one.level == "error"] == [True]


def test_a_long_range_can_be_vouched_for_and_an_analysis_warns_of_one_that_is_not(known):
    setup = labmts.load_setup(known / "setup.toml")
    far = setup.model_copy(update={"geometry": setup.geometry.model_copy(update={"tx_range_m": 242})})
    vouched = far.model_copy(update={"plan": far.plan.model_copy(update={"longest_range_m": 250})})
    for one, warned in ((far, True), (vouched, False)):
        result = labmts.analyze(known / "finite.csv", setup=one, gain=20, uncertainty=False)
        assert any("centimetres" in text for text in result.warnings) == warned


def test_a_friis_range_in_centimetres_is_refused_or_warned_of(known):
    setup = small_setup(horn={"friis_range_m": 240})
    with pytest.raises(InputError, match="centimetres"):
        labmts.friis(setup, confirm=bool)
    warnings = labmts.friis(setup, source=known / "horn_to_horn.s2p").gain.warnings
    assert any("centimetres" in text for text in warnings)
