from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import labmts
from labmts.model.errors import InputError
from labmts.model.radiation import beam_angle_deg
from labmts.mom.far_field import Currents, Prediction
from labmts.report.pictures import curve_names, figure_names


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_beam_of_a_uniform_aperture_is_found_between_the_samples():
    angle_deg, true_deg = np.arange(-90.0, 91), np.linspace(-41, -39, 23)
    offset = np.sin(np.radians(angle_deg)) - np.sin(np.radians(true_deg))[:, None]
    assert beam_angle_deg(angle_deg, np.sinc(8 * offset) ** 2) == pytest.approx(true_deg, abs=0.01)


def test_a_beam_at_an_end_or_beside_a_gap_stays_on_its_sample():
    power = np.array([[9, 4, 1, 0, 0, 0], [1, 4, 9, 8, 1, 0], [0, 0, 0, 0, 0, 0.0]])
    assert beam_angle_deg(np.array([-9.0, -8, -7, 7, 8, 9]), power).tolist() == [-9, -7, -9]


def test_rcs_is_drawn_at_the_chosen_frequencies(analysis):
    [axes] = labmts.plot(analysis, "rcs", frequencies_ghz="9.02, 11", curves="Measured", guides=False).axes
    assert list(lines(axes)) == ["9 GHz", "11 GHz"]
    assert np.array_equal(lines(axes)["11 GHz"].get_ydata(), analysis.rcs_dbsm[30])


def test_a_polar_pattern_peaks_at_the_beam_and_takes_limits_in_degrees(analysis):
    figure = labmts.plot(analysis, "polar", frequencies_ghz=10, normalise=True, xlim="-60:", ylim=(-25, 0))
    [axes] = figure.axes[0].child_axes
    angle_rad, level_db = lines(axes)["measured"].get_data()
    assert (np.degrees(angle_rad[level_db.argmax()]), level_db.max()) == pytest.approx((-30, 0))
    assert (axes.get_thetamin(), axes.get_thetamax(), *axes.get_ylim()) == pytest.approx((-60, 90, -25, 0))


def test_the_board_shows_each_strips_current_in_its_place(prediction):
    current_a = np.outer(np.arange(1, 42), [1e-6, 2e-6j, -3e-6])
    currents = Currents(prediction.frequency_hz, np.array([-0.01, 0, 0.01]), current_a)
    solved = Prediction(**vars(prediction), currents=currents, field=current_a)
    board, _, phase, _ = labmts.plot(solved, "currents", frequencies_ghz=[8.1]).axes
    assert board.images[0].get_array()[0].tolist() == pytest.approx([2, 4, 6])
    assert board.images[0].get_extent()[:2] == [-15, 15]
    assert np.abs(phase.lines[0].get_ydata()).tolist() == [0, 90, 180]


def test_curves_words_limits_and_size_are_as_asked(analysis):
    figure = labmts.plot(
        analysis,
        "efficiencies",
        curves=["measured", "before_corrections"],
        labels="measured=This work, $e$",
        intervals=False,
        ylim="0.5:1",
        xlabel="f",
        size="89x150mm",
    )
    assert legend(figure) == ["This work, $e$", "before corrections"]
    assert figure.get_size_inches() == pytest.approx(np.array([89, 150]) / 25.4)
    assert [(axes.get_ylim(), axes.get_xlabel()) for axes in figure.axes] == [((0.5, 1), "f")] * 3
    assert all(axes.get_subplotspec().is_first_col() for axes in figure.axes)


def test_what_can_be_chosen_is_listed(analysis, bare):
    assert figure_names(bare) == ["patterns", "polar"]
    assert curve_names(analysis, "gain") == ["horns", "datasheet", "from plate"]
    assert labmts.plot(bare).axes[0].get_ylabel() == "|S21| (dB)"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pie", {}, "There is no figure 'pie'. Its figures are: efficiencies"),
        ("currents", {}, "has nothing for the figure"),
        ("beam", {"curves": "mesured"}, "Choose from: measured"),
        ("map", {"curves": "mesured"}, "Choose from: measured"),
        ("rcs", {"frequencies_ghz": [10e9]}, "covers 8"),
        ("patterns", {"quantity": "level"}, "no level to draw"),
        ("beam", {"xlim": "11:9"}, "must rise"),
        ("beam", {"xlim": "11"}, "LOW:HIGH"),
        ("beam", {"xlim": "13:"}, "leaves nothing"),
        ("beam", {"size": "85x60"}, "For millimetres"),
        ("beam", {"size": "1.2.3"}, "size"),
        ("beam", {"title": r"$\nonsense$"}, "not TeX"),
    ],
)
def test_a_wrong_choice_is_explained(analysis, name, options, message):
    with pytest.raises(InputError, match=message):
        labmts.plot(analysis, name, **options)


def test_a_figure_that_is_saved_later_keeps_its_fonts_and_its_warnings_are_logged(analysis, tmp_path, caplog):
    labmts.plot(analysis, "gain", frequencies_ghz=9, labels={"horn": "x"}).savefig(tmp_path / "gain.pdf")
    assert b"/FontFile2" in (tmp_path / "gain.pdf").read_bytes()
    for words in (
        analysis.warnings[0],
        "does not show",
        "--frequencies-ghz does nothing",
        "No legend has 'horn'",
    ):
        assert words in caplog.text


def test_an_exported_figure_holds_the_warnings_and_its_user_is_told(analysis, tmp_path):
    exported = labmts.export(tmp_path / "a.png", result=analysis, figures="gain", size=(3, 2), dpi=50)
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (150, 100)
        assert analysis.warnings[0] in picture.info["Description"]
    assert "does not show the result's 1 warning" in exported.warnings[-1]
    clean = labmts.export(tmp_path, result=replace(analysis, warnings=()), figures="gain")
    assert (clean.paths, clean.warnings) == ((tmp_path / "gain.pdf",), ())


def test_the_flags_are_the_keywords(cli, known, tmp_path):
    command = ("export", known / "far", "--no-uncertainty", "-o", tmp_path / "a.png")
    outcome = cli(*command, "--figure", "polar", "--frequencies-ghz", "10", "--size", "4x2", "--dpi", "50")
    assert outcome.code == 0, outcome.err
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (200, 100)
    refused = cli(*command[:-1], tmp_path / "all", "--ylim", "-20:0")
    assert "say which, with --figure" in refused.err
    assert not (tmp_path / "all").exists()
