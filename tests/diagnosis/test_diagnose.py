"""Only the known answer is of another model: the emulated boards test the search and the plumbing."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import labmts
from labmts.analysis.radar import link_of
from labmts.design.diagnosis.guess import SHARED, Guess, Unknown
from labmts.design.diagnosis.sweep_model import SweepModel
from labmts.formats.run.file import write_run
from tests.support import chambers

ETCHED = Path(__file__).parents[1] / "known_answers" / "etched"
FREQUENCY_HZ = np.linspace(9e9, 11e9, 5)
SMALL = {
    "board": {"length_mm": 86, "width_mm": 90, "thickness_mm": 1.52, "permittivity": 3},
    "goal": {"target_deg": -30, "band_ghz": (9, 11)},
    "cell": {"model": "printed"},
    "mesh": {"cells_along": 100, "cells_through": 2, "cells_per_strip": 1},
    "strips": {"count": 20, "width_mm": 0.7, "reactance_ohm": [-20 - (7 * n) % 25 for n in range(20)]},
}
BOARD = labmts.Design(**SMALL)


def measured(design=BOARD, *, board=None, errors=None, noise_db=-100.0):
    emulator = {"board": board or {}, "errors": errors or {}, "noise_db": noise_db}
    setup = chambers.papers_chamber(design, emulator=emulator, plan={"fine_step_deg": 2.5})
    return replace(chambers.record(setup, design, FREQUENCY_HZ), drift=())


def with_s21(run, s21, **keys):
    return replace(run, sweep=replace(run.sweep, s21=s21, **keys))


@pytest.fixture(scope="module")
def faulty():
    board = {"etch_um": -22, "open_strips": [4], "shorted_strips": [13], "reversed": True}
    errors = {"offset_along_m": 0.006, "offset_normal_m": -0.004, "turn_deg": 1.5, "rx_range_m": 0.02}
    return measured(board=board | {"extra_loss_ohm": 0.8}, errors=errors)


@pytest.fixture(scope="module")
def sound():
    return measured()


def test_every_cause_at_once(faulty):
    found = labmts.diagnose(faulty, design=BOARD)
    assert (found.verdict, found.reversed) == ("explained", True)
    assert [(one.strip, one.kind) for one in found.suspects] == [(4, "broken"), (13, "shorted")]
    truth = {
        "etch_um": -22,
        "extra_loss_ohm": 0.8,
        "offset_along_mm": 6,
        "offset_normal_mm": -4,
        "turn_deg": 1.5,
    }
    assert {key for key, cause in found.causes.items() if cause.stands_out} == set(truth)
    for key, value in truth.items():
        assert found.causes[key].low < value < found.causes[key].high, key
    made = found.fitted_design.fabrication
    assert (made.open_strips, made.shorted_strips) == ((4,), (13,))
    assert made.etch_um == pytest.approx(-22, abs=1)


def test_a_horn_that_is_put_back_differently_accuses_nothing(sound):
    far_side = np.outer(FREQUENCY_HZ / 10e9, sound.sweep.angle_deg > 0)
    found = labmts.diagnose(with_s21(sound, sound.sweep.s21 * np.exp(2j * far_side)), design=BOARD, gain=20)
    assert (found.verdict, found.suspect_strips) == ("explained", [])
    assert "Within the intervals, the board is as designed." in found.findings
    assert found.level_db == pytest.approx(0, abs=0.1)


def test_levels_alone_are_enough():
    run = measured(board={"etch_um": 15, "open_strips": [9]})
    found = labmts.diagnose(with_s21(run, np.abs(run.sweep.s21) + 0j, has_phase=False), design=BOARD)
    assert (found.suspect_strips, found.etch_um) == ([9], pytest.approx(15, abs=2))
    assert "offset_along_mm" not in found.causes


def test_the_wrong_laminate_is_not_taken_for_etch_or_for_a_sound_board():
    """So small a board cannot tell the two apart."""
    found = labmts.diagnose(measured(board={"permittivity": 3.5}), design=BOARD)
    etch, permittivity = found.causes["etch_um"], found.causes["permittivity"]
    assert (etch.low < 0 < etch.high, permittivity.low < 3.5 < permittivity.high) == (True, True)
    assert "The etch or the permittivity is off, or both are." in found.findings
    assert not any("as designed" in text for text in found.findings)
    assert any("one of many that fit" in text for text in found.warnings)
    assert found.fitted_design.board.permittivity == pytest.approx(permittivity.value, abs=1e-3)


def test_a_wide_scatter_is_measured_and_accuses_nothing():
    found = labmts.diagnose(measured(board={"scatter_percent": 5}), design=BOARD)
    assert (found.verdict, found.suspect_strips) == ("explained", [])
    assert found.scatter_percent == pytest.approx(5, abs=1.5)


def test_a_metal_plate_is_not_explained_by_causes_at_their_limits(sound):
    plate = chambers.record(sound.setup, BOARD, FREQUENCY_HZ[::2], "plate")
    assert labmts.diagnose(plate.sweep, setup=sound.setup, design=BOARD).verdict == "unexplained"


def test_another_board_is_not_explained(cli, tmp_path):
    other = BOARD.with_reactances(np.random.default_rng(0).permutation(BOARD.reactance_ohm))
    write_run(tmp_path / "run.labmts", measured(other))
    labmts.save_design(BOARD, tmp_path / "board.toml")
    fitted = tmp_path / "fitted.toml"
    found = cli(
        "diagnose", tmp_path / "run.labmts", "--design", tmp_path / "board.toml", "-o", fitted, "--json"
    ).json()
    assert (found["verdict"], found["etch_um"], found["suspect_strips"]) == ("unexplained", None, [])
    assert "Nothing that labmts can fit explains" in found["warnings"][0]
    assert not fitted.exists()


def test_the_command_draws_the_strips_and_writes_the_report(cli, faulty, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_run(Path("run.labmts"), faulty)
    labmts.save_design(BOARD, "board.toml")
    command = ("diagnose", "run.labmts", "--design", "board.toml")
    assert "would be lost" in cli(*command, "-o", "board.toml", "--force").err
    outcome = cli(*command, "--report", "report.html", "--no-uncertainty")
    assert "1 |||B||||||||S||||||| 20" in outcome.out
    page = Path("report.html").read_text(encoding="utf-8")
    for part in ("Strip 4, at y = -27.9 mm in the layout, is broken.", 'id="suspect_strips"', 'id="applied"'):
        assert part in page


def test_the_slopes_are_those_of_the_sweep(sound):
    setup, angle_deg = sound.setup, np.linspace(-80, 80, 17)
    link = link_of(setup.geometry, "main", setup.horn, FREQUENCY_HZ, 0 * FREQUENCY_HZ)
    model = SweepModel(BOARD, FREQUENCY_HZ, angle_deg, [(link, np.arange(17))])
    guess = replace(Guess.plain(np.zeros(SHARED), 20), reversed=True).setting(Unknown.ETCH, 9)
    at = model.at(guess)
    for place in (*Unknown, SHARED + 2):
        step = 1e-4 if place >= SHARED else 0.003
        high, low = (model.at(guess.setting(place, guess.values[place] + by)).s21 for by in (step, -step))
        slope = (high - low) / (2 * step)
        error = slope - at.slopes[..., place]
        error -= at.s21 * (np.vecdot(at.s21, error) / np.vecdot(at.s21, at.s21))[:, None]  # the free factor
        left_out = 4 / (2 * np.pi * 86 / 30) if place == Unknown.CURVATURE else 0.05  # its level: 4/(kL)
        assert np.linalg.norm(error) < left_out * np.linalg.norm(slope), place


def test_what_cannot_be_diagnosed_is_refused(sound):
    sweep, setup = sound.sweep, sound.setup
    few = labmts.Sweep(sweep.frequency_hz, sweep.angle_deg[:5], sweep.s21[:, :5])
    turning = {"motion": "sample", "separation_deg": 10, "tx_range_m": 2.4, "rx_range_m": 2.4}
    for run, design, cause in [
        (sound, None, "needs the board's design"),
        (few, BOARD, "at least 12 angles"),
        (with_s21(sound, sweep.s21, frequency_hz=3 * FREQUENCY_HZ), BOARD, "check that it is this board's"),
        (with_s21(sound, 0 * sweep.s21), BOARD, "zero throughout"),
        (replace(sound, setup=labmts.Setup(sample=setup.sample, geometry=turning)), BOARD, "sample turned"),
    ]:
        with pytest.raises(labmts.InputError, match=cause):
            labmts.diagnose(run, design=design)
