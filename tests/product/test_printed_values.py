"""What a command prints is the number that was worked out, in the unit that it names."""

import numpy as np
import pandas as pd
import pytest

import labmts
from labmts.acquisition import events
from labmts.cli.design_output import print_cost_of_ends
from labmts.cli.progress import show_progress
from labmts.design.optimiser import Optimised
from labmts.formats.config import save_design
from labmts.workflows.boards import prediction
from tests.mom.boards import small_board
from tests.support import made_up
from tests.support.outputs import bars, lines, numbers, printed_rows, rows, unsaid
from tests.support.samples import copy_day


@pytest.fixture
def predict(cli, monkeypatch):
    monkeypatch.setattr(prediction, "predict", lambda *_, **__: made_up.full_prediction())
    return lambda *options: cli("predict", "design.toml", "--currents", *options)


def test_the_table_of_currents_is_in_millimetres_microamperes_and_degrees(predict):
    """Each row is a strip's number and place, then its current at 8, 10 and 12 GHz."""
    printed = predict().out
    assert printed_rows(printed, 3)[0] == [8, 10, 12]
    assert printed_rows(printed, 8)[:3] == [
        [1, -10, 1, 0, 21, 0, 41, 0],
        [2, 0, 2, 90, 42, 90, 82, 90],
        [3, 10, 3, -135, 63, -135, 123, -135],
    ]


def test_the_currents_and_their_spectrum_are_in_amperes_in_json(predict):
    document = predict("--json").json()
    currents, spectrum = document["currents"], document["spectrum"]
    expected_a = 1e-6 * np.array([1, 2j, 3 * np.exp(-0.75j * np.pi)])
    assert currents["y_m"] == [-0.01, 0, 0.01]
    assert np.array([currents["real"][0], currents["imag"][0]]) == rows(expected_a.real, expected_a.imag)
    ky = np.array(spectrum["ky_over_k"]) * 2 * np.pi * 8e9 / 299_792_458
    sums_a = np.exp(1j * np.outer(ky, currents["y_m"])) @ expected_a
    assert np.array([spectrum["real"][0], spectrum["imag"][0]]) == rows(sums_a.real, sums_a.imag)


def test_the_cost_of_the_strips_ends(capsys):
    """At the band's centre e_il is 0.87, against 0.91 with endless strips. That is 4% of e_tot."""
    print_cost_of_ends(Optimised(small_board(), made_up.full_prediction(), 1, 1.0, False), descended=False)
    assert numbers(capsys.readouterr().out) == [4, 0.04]


def test_the_span_of_a_gain(cli, known, truth, tmp_path):
    trace = ("--from", known / "horn_to_horn.s2p")
    printed = cli("friis", known / "setup.toml", *trace, "-o", tmp_path / "gain.csv").out
    expected = [truth["gain_dbi"].min(), truth["gain_dbi"].max(), 8, 12]
    assert printed_rows(printed, 4)[0] == pytest.approx(expected, abs=0.005)


def test_where_a_sweep_is_strongest(cli, known):
    table = pd.read_csv(known / "finite.csv").to_numpy()
    level_db = 20 * np.log10(np.hypot(table[:, 2], table[:, 3]))
    angle_deg, frequency_hz = table[level_db.argmax(), :2]
    assert printed_rows(cli("show", known / "finite.csv").out, 3) == [
        [81, 8, 12],
        [96, table[:, 0].min(), table[:, 0].max()],
        pytest.approx([level_db.max(), frequency_hz / 1e9, angle_deg], abs=5e-4),
    ]
    assert [round(level_db.max(), 1)] in printed_rows(repr(labmts.read_sweep(known / "finite.csv")), 1)


def test_a_cells_resistance_and_reactance(cli, tmp_path):
    """The stand-in cell is a capacitor in series with a resistance."""
    design = small_board(cell={"resistance_ohm": 0.4})
    save_design(design, tmp_path / "design.toml")
    command = ("cell", "show", tmp_path / "design.toml", "--freq", "8:12:5")
    document, ghz = cli(*command, "--json").json(), np.arange(8.0, 13)
    centre_ohm = np.array(document["centre_reactance_ohm"])
    expected_ohm = np.outer(10 / ghz, centre_ohm)
    assert np.array([document["resistance_ohm"], document["reactance_ohm"]]) == rows(0.4, expected_ohm)
    printed = cli(*command).out
    assert list(ghz) in printed_rows(printed, 5)
    expected = np.column_stack([centre_ohm, expected_ohm.T, np.full(len(centre_ohm), 0.4)])
    assert np.array(printed_rows(printed, 7)) == pytest.approx(expected, abs=0.005, rel=5e-4)

    curves = labmts.tabulate_cell(design, 1e9 * ghz)
    frame = curves.to_frame().pivot(index="frequency_hz", columns="centre_reactance_ohm")
    assert np.array([frame["resistance_ohm"], frame["reactance_ohm"]]) == rows(0.4, expected_ohm)
    assert next(iter(lines(curves.plot().axes[0]).values())) == rows(ghz, expected_ohm[:, 0])


def test_a_designs_table_and_figure_hold_its_strips():
    design = small_board(strips={"count": 3, "reactance_ohm": [-30, -40, -20]})
    assert rows([1, 2, 3], [-20, 0, 20], [-30, -40, -20]) == design.to_frame().to_numpy().T
    assert bars(design.plot().axes[0]) == rows([1, 2, 3], [-30, -40, -20])
    assert [-40, -20] in printed_rows(repr(design), 2)


def test_a_frequency_that_is_typed_is_in_ghz(cli, tmp_path):
    pattern = [f"{angle},{-abs(angle + 30) / 3}" for angle in range(-90, 91, 2)]
    (tmp_path / "pattern.csv").write_text("\n".join(["angle_deg,rcs_dbsm", *pattern]), encoding="utf-8")
    shown = cli("show", tmp_path / "pattern.csv", "--frequency-ghz", 9.5, "--json").json()
    assert shown["frequency_hz"] == [9.5e9]
    at = (copy_day(2, tmp_path / "day") / "set.labmts", "--at-ghz", 9.5, "--no-uncertainty")
    assert cli("analyze", *at, "--json").json()["beams_hz"] == 9.5e9
    assert cli("export", *at, "-o", tmp_path / "out", "--format", "csv").code == 0
    assert set(pd.read_csv(tmp_path / "out/beams.csv").frequency_hz) == {9.5e9}


def test_a_pattern_shows_its_warnings(cli, tmp_path):
    (tmp_path / "pattern.csv").write_text("angle_deg,rcs_dbsm\n-30,0\n0,-9\n30,-20\n", encoding="utf-8")
    assert cli("show", tmp_path / "pattern.csv", "--phi", 90, "--json").json()["warnings"]


def test_a_warning_or_a_retry_during_a_sweep_is_said_at_once(capsys):
    with show_progress() as on_event:
        on_event(events.Warned(message="The level fell."))
        on_event(events.Retrying(angle_deg=-30, retry=1, retries=3, cause="No answer."))
        assert unsaid(["The level fell.", "No answer."], capsys.readouterr().err) == []
