from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_hex

import labmts
from labmts.formats.run.file import write_run
from labmts.model.errors import InputError
from labmts.model.result import Budget
from tests.analysis.closed_forms import GAIN_DBI, F, bench, reflector, says
from tests.support.remeasuring import remeasured

TOTAL = "total_efficiency"
ONES = np.ones((1, len(F)))


def analysed(share=0.64, setup=None, frequency_hz=F, facts=(), **options):
    run = labmts.Run(
        reflector(share=share, frequency_hz=frequency_hz), setup or bench(), provenance=dict(facts)
    )
    return labmts.analyze(run, **{"gain": GAIN_DBI} | options)


@pytest.fixture(scope="module")
def first():
    return analysed(facts={"VNA": "one"})


@pytest.fixture(scope="module")
def second():
    return analysed(0.68)


def with_budget(analysis, lopsided=(), **changes):
    values = analysis.total_efficiency
    return replace(analysis, uncertainty={TOTAL: Budget(values, values, {}, changes, frozenset(lopsided))})


def test_a_shared_error_subtracts_and_the_others_add_in_quadrature(first, second):
    one = with_budget(first, gain=0.10 * ONES, drift=0.003 * ONES)
    other = with_budget(second, gain=0.112 * ONES, drift=-0.004 * ONES)
    found = labmts.compare([one, other]).difference(TOTAL)
    assert found.contributions == pytest.approx({"gain": 0.012, "drift": 0.005})
    assert found.interval == pytest.approx((0.04 - 1.96 * 0.013, 0.04 + 1.96 * 0.013))
    assert (found.exceeds, found.share_exceeding) == (True, 1)
    apart = labmts.compare([one, other], independent="gain").difference(TOTAL)
    assert (apart.contributions["gain"], apart.exceeds) == (pytest.approx(np.hypot(0.1, 0.112)), False)


def test_two_one_sided_errors_give_the_points_of_their_difference(first, second):
    """0.01 z² is 0.01 (1 + √2 He₂/√2). Of χ², 97.5% lies below 5.02; of χ² - χ², which is 2UV, below 4.36."""
    square = 0.01 * np.array([[1], [0], [np.sqrt(2)], [0], [0]]) * ONES
    one, other = (with_budget(run, ["lean"], lean=square) for run in (first, second))
    both = labmts.compare([one, other]).difference(TOTAL)
    assert np.array(both.interval) - 0.04 == pytest.approx([-0.0436, 0.0436], rel=0.06)
    alone = labmts.compare([one, with_budget(second, drift=0 * ONES)]).difference(TOTAL)
    assert np.array(alone.interval) - 0.04 == pytest.approx([-0.0502, 0], abs=0.001)
    assert labmts.compare([one, other], shared="lean").difference(TOTAL).interval == pytest.approx(
        (0.04, 0.04)
    )


def test_one_board_is_seldom_called_two_and_a_shared_gain_shows_a_small_difference():
    rng, aligned = np.random.default_rng(0), {"leans_deg": (0.1, 0.1)}
    assert sum(remeasured(rng, **aligned).difference(TOTAL).exceeds for _ in range(12)) <= 1
    found = remeasured(rng, better=0.06, **aligned)
    assert found.difference(TOTAL).exceeds
    assert found.difference(TOTAL).mean < found.runs["first"].uncertainty[TOTAL].contributions["gain"].min()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"share": 0.5}, {"gain", "phase centre"}),
        ({"share": 0.5, "gain": 20.01}, set()),
        ({"share": 0.5, "facts": {"VNA": "another"}}, set()),
        ({"share": 0.5, "setup": bench(horn={"phase_centre": None})}, set()),
        ({"gain": 21}, {"phase centre", "ranges", "angle", "lean", "finite range"}),
        ({"setup": bench(geometry={"tx_range_m": 1.41})}, {"gain", "phase centre", "finite range"}),
        ({"setup": bench(geometry={"tx_range_m": 1.6})}, {"gain", "phase centre"}),
    ],
)
def test_what_is_shared(first, changes, expected):
    assert set(labmts.compare({"a": first, "b": analysed(**changes)}).shared["b"]) == expected


def test_other_frequencies_and_targets_are_compared_where_they_meet(first):
    gain = labmts.Gain(np.array([8e9, 10e9, 13e9]), np.array([20, 20.001, 20]))
    fine = analysed(0.5, frequency_hz=np.linspace(9.8e9, 12e9, 12), gain=gain)
    found = labmts.compare({"a": analysed(gain=gain), "b": replace(fine, target_deg=-31.0)})
    assert (found.band_hz, "gain" in found.shared["b"]) == ((10e9, 11e9), True)
    assert found.difference(TOTAL).values == pytest.approx([-0.14] * 3, abs=1e-3)
    assert says(found.warnings, "3 of the coarsest")
    assert says(found.warnings, "-30° in a and -31° in b")
    apart = labmts.compare([first, analysed(0.5, frequency_hz=F + 5e9)])
    assert (apart.differences, [means[TOTAL] for means in apart.means.values()]) == (
        (),
        pytest.approx([0.64, 0.5]),
    )
    assert says(apart.warnings, "no frequency in common")


def test_without_a_budget_there_is_no_verdict(first):
    found = labmts.compare([first, analysed(0.5, uncertainty=False)])
    assert found.difference(TOTAL).exceeds is None
    assert says(found.warnings, "not judged")


def test_each_run_keeps_its_colour(first, second):
    found = labmts.compare({"a": first, "b": second, "c": first}, colours=["#111111", "#222222", "#333333"])
    for name in ("efficiencies", "differences", "beam", "rcs"):
        lines = [line for axes in found.plot(name, curves="c", guides=False).axes for line in axes.lines]
        assert {to_hex(line.get_color()) for line in lines if line.get_label() == "c"} == {"#333333"}
        assert "b" not in [line.get_label() for line in lines]


def test_the_command_compares_settings_and_cases(cli, tmp_path):
    write_run(path := tmp_path / "board_1.labmts", labmts.Run(reflector(), bench()))
    outputs = ("--report", tmp_path / "r.html", "-o", tmp_path / "t.tex")
    found = cli("compare", path, path, "--gain", 20, "--for", "2:gain=19", "--json", *outputs).json()
    assert [run["name"] for run in found["runs"]] == ["board_1", "board_1 (gain 19)"]
    [total] = (one for one in found["differences"] if one["quantity"] == TOTAL)
    assert (total["mean"], total["exceeds"]) == (pytest.approx(0.64 * (10**0.2 - 1)), True)
    assert "one mounting of the sample" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert r"board\_1 (gain 19) & 1.014 & +0.374" in (tmp_path / "t.tex").read_text(encoding="utf-8")
    told = cli("compare", path, path, "--gain", 20, "--name", "A", "--name", "B")
    assert "B shares errors with A: gain" in told.out
    assert "yes" not in told.out
    assert "no option 'gaet'" in cli("compare", path, path, "--for", "2:gaet=auto").err
    assert "from 1 to 2" in cli("compare", path, path, "--for", "3:gate=auto").err


def test_the_cases_of_a_run_count_as_runs():
    cases = [replace(reflector(share=share), conditions={"state": str(share)}) for share in (0.5, 0.6)]
    table = labmts.compare([cases], setup=bench(), gain=GAIN_DBI).to_frame().set_index(["quantity", "run"])
    assert table.loc[TOTAL, "mean"].to_dict() == pytest.approx({"state 0.5": 0.5, "state 0.6": 0.6})


@pytest.mark.parametrize(
    ("count", "keywords", "message"),
    [
        (1, {}, "needs two runs"),
        (15, {}, "too many"),
        (2, {"names": ["a", "a"]}, "same name"),
        (2, {"names": ["a"]}, "list of 2 names"),
        (2, {"shared": "noise"}, "cannot be shared"),
        (2, {"shared": "luck"}, "They have: gain"),
    ],
)
def test_what_cannot_be_compared_is_explained(first, count, keywords, message):
    with pytest.raises(InputError, match=message):
        labmts.compare([first] * count, **keywords)
