"""Enlarging and saving plots, the runs' colours, floating notices, and the buttons on warnings."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QAbstractButton

from labmts.acquisition.prompts import Prompt
from labmts.gui import theme
from labmts.gui.forms.run_setup import RunSetupDialog
from labmts.gui.plots.plot import Plot
from labmts.gui.plots.tools import PlotTools
from labmts.gui.remedies import remedies
from tests.support.beams import write_beams


@pytest.fixture
def user(launch, tmp_path):
    user = launch()
    user.window.open_paths([write_beams(tmp_path / "a.labmts", -30, echo=0.5)])
    user.wait_for_results()
    return user


def tools_of(plot):
    return plot.canvas.findChild(PlotTools)


def place(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def save(user, plot, entry, path):
    user.notices.report.hide()
    next(one for one in tools_of(plot).menu.actions() if entry in one.text()).trigger()
    user.give_file(path)
    user.wait(lambda: user.told)


def test_an_enlarged_plot_stays_live_and_goes_back(user):
    page = user.window.results
    plot, small = page.plots.pattern, page.plots.pattern.canvas.size()
    assert all(tools_of(one) for one in user.window.findChildren(Plot))
    user.click(tools_of(plot).enlarge)
    user.wait(lambda: plot.canvas.width() > 2.5 * small.width())
    assert plot.canvas.height() > 1.8 * small.height()
    assert not any(place(plot.canvas).intersects(place(one)) for one in (page.notes, page.frequency))
    page.frequency.choose_ghz(9.5)
    assert "9.5 GHz" in plot.snapshot().title
    user.turn_to("Bench")
    user.turn_to("Results")
    user.wait(lambda: plot.canvas.size() == small)
    assert plot.canvas.parent() is plot


def test_a_plot_saves_as_data_with_its_warnings_and_as_a_figure(user, tmp_path):
    page = user.window.results
    analysis = page.current.analysis
    save(user, page.plots.plots["illumination_efficiency"], "CSV", tmp_path / "e.csv")
    table, budget = (
        pd.read_csv(tmp_path / "e.csv", comment="#"),
        analysis.uncertainty["illumination_efficiency"],
    )
    wanted = (analysis.frequency_hz / 1e9, analysis.illumination_efficiency, budget.low, budget.high)
    assert pytest.approx(np.array(wanted), rel=1e-9) == table.iloc[:, 1:].to_numpy().T
    assert (tmp_path / "e.csv").read_text(encoding="utf-8").count("# Warning") == len(analysis.warnings) > 0

    user.click(page.polar)
    save(user, page.plots.pattern, "SVG", tmp_path / "p.svg")
    assert "Directivity (dB), 10 GHz" in (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert analysis.warnings[0][:30] in user.told
    assert analysis.warnings[0][:30] in (tmp_path / "p.svg").read_text(encoding="utf-8")
    save(user, page.plots.pattern, "PNG", tmp_path / "p.jpg")
    assert "must end in .pdf" in user.told

    page.tabs.setCurrentIndex(1)
    save(user, page.map, "CSV", tmp_path / "m.csv")
    levels = pd.read_csv(tmp_path / "m.csv", comment="#").iloc[:, 2]
    assert levels.to_numpy() == pytest.approx(analysis.directivity_db.ravel(), rel=1e-9)
    save(user, page.map, "PDF", tmp_path / "m.pdf")
    assert (tmp_path / "m.pdf").read_bytes().startswith(b"%PDF")


def test_a_run_keeps_one_colour_in_the_list_the_legend_and_every_plot(user, tmp_path):
    page = user.window.results
    for name, beam_deg in (("b", -20), ("c", -40)):
        page.open_paths([write_beams(tmp_path / f"{name}.labmts", beam_deg)], add=True, uncertainty=False)

    def colours():
        user.wait_for_results()
        found = {}
        for plot in (page.plots.plots["beam_deg"], page.plots.pattern, page.plots.time):
            lines = zip(plot.curves, plot.item.listDataItems(), strict=False)
            for curve, line in lines:
                name = page.runs.name(page.current) if plot is page.plots.time else curve.name
                found.setdefault(name, set()).add(line.curve.opts["pen"].color().name())
        for row in range(page.list.count()):
            item = page.list.item(row)
            swatch = item.icon().pixmap(12, 12, QIcon.Mode.Selected).toImage().pixelColor(5, 5).name()
            found[item.text()].add(swatch)
            assert f'{swatch}">━━━</b>&nbsp;{item.text()}' in page.plots.legend.text()
        assert all(len(seen) == 1 for seen in found.values()), found
        assert len(set.union(*found.values())) == len(found)
        return {name: seen for name, seen in found.items() if name.endswith(".labmts")}

    before = colours()
    page.list.setCurrentRow(0)
    user.click(page.remove)
    assert colours() == {name: before[name] for name in ("b.labmts", "c.labmts")}
    theme.apply_theme("dark")
    try:
        user.wait(lambda: page.palette().color(theme.Role.Base).lightness() < 128)
        assert len(colours()) == 2
    finally:
        theme.apply_theme("light")


def test_notices_move_nothing_and_cover_no_button(launch):
    user = launch()
    user.window.resize(1366, 768)
    for name in user.window.pages:
        page = user.turn_to(name)
        user.qtbot.wait(20)
        controls = [one for one in page.findChildren(QAbstractButton) if one.isVisible()]
        before = [place(one) for one in (page, *controls)]
        user.notices.show_prompt(Prompt("layout", "Move the horns", "Long words. " * 20), lambda answer: None)
        user.wait(lambda: user.notices.prompt.height() > 30 and user.notices.height(), agreeing=False)
        yes = place(user.notices.prompt.buttons["Done, go on"])
        user.notices.tell("Done.")
        user.qtbot.wait(20)
        assert [place(one) for one in (page, *controls)] == before
        assert place(user.notices.prompt.buttons["Done, go on"]) == yes
        assert place(user.window).contains(place(user.notices))
        assert not [one.text() for one in controls if place(one).intersects(place(user.notices))], name
        user.notices.prompt.hide()
        user.notices.report.hide()


def test_the_buttons_on_warnings_do_what_they_say(user):
    page = user.window.results
    user.click(page.notes.buttons["Set time gate to auto"])
    assert user.wait_for_results().gate_ns is not None
    assert "Set time gate to auto" not in page.notes.buttons

    user.wait(lambda: page.notes.buttons["Edit the run's setup…"].isVisible())
    user.click(page.notes.buttons["Edit the run's setup…"])
    dialog = user.window.findChild(RunSetupDialog)
    user.type(dialog.form.field("sample.target_deg"), 400)
    assert not dialog.apply.isEnabled()
    user.type(dialog.form.field("sample.target_deg"), -25)
    user.click(dialog.apply)
    assert user.wait_for_results().target_deg == -25


@pytest.mark.parametrize(
    ("warning", "wanted"),
    [
        ("Remove them with a gate (--gate auto).", [("set", "gate", "auto")]),
        ("Try --gate 15.5:25.", [("set", "gate", (15.5, 25.0))]),
        ("--range-correction on forces it.", [("set", "range_correction", "on")]),
        ("Give --no-drift.", [("set", "drift_correction", False)]),
        ("--design none leaves it out.", [("set", "design", "none")]),
        ("It needs the gain (--gain, or horn.gain).", [("browse", "gain", None), ("edit", "horn", None)]),
        ("It needs [geometry] and sample.length_mm.", [("edit", "geometry", None)]),
        (
            "`labmts measure --resume` finishes it, or add --save to it.",
            [("resume", "", None), ("save", "", None)],
        ),
        ("--phi does nothing without --simulated.", []),
        ("The --gate is wrong for sample.labmts, and --select one.", []),
    ],
)
def test_a_remedy_is_read_from_the_words_of_its_warning(warning, wanted):
    assert [remedy[1:] for remedy in remedies(warning)] == wanted


def test_a_figure_is_saved_as_it_was_adjusted(user, tmp_path):
    page = user.window.results
    view = page.figure_view
    page.tabs.setCurrentWidget(view)
    user.wait(view.save.isEnabled)
    user.pick(view.figure, "Patterns")
    user.type(view.form.controls["frequencies_ghz"], "14")
    user.wait(lambda: not view.drawing)
    assert "14" in view.problem.text()
    assert not view.save.isEnabled()
    for key, text in {"frequencies_ghz": "9.5", "size": "3x2", "title": "Board A", "clim": "0:1"}.items():
        user.type(view.form.controls[key], text)
    user.wait(view.save.isEnabled)
    assert "Colour limits does nothing" in view.problem.text()
    assert (view.picture.image.width(), view.picture.image.height()) == (600, 400)
    user.click(view.save)
    user.give_file(tmp_path / "mine.svg")
    user.wait(lambda: user.told)
    picture = (tmp_path / "mine.svg").read_text(encoding="utf-8")
    assert all(part in picture for part in ('width="216pt" height="144pt"', "Board A", "9.5 GHz"))
    assert "does not show the result's" in user.told
