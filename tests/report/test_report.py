import base64
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from labmts.model.errors import InputError
from labmts.report import curves, figures
from labmts.report.drawings.patterns import pattern_frequencies_hz
from labmts.report.style import paper_style
from labmts.workflows.exporting import write_report

MARKUP = '<script>alert("x")</script> & <b>$x^2$</b> {{ 7*7 }} λ'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


@pytest.fixture(scope="module")
def page(analysis, tmp_path_factory):
    marked = replace(analysis, name=MARKUP, warnings=(MARKUP,), provenance={MARKUP: MARKUP})
    return Page(write_report(marked, tmp_path_factory.mktemp("report") / "new folder" / "report.html"))


def test_report_has_every_part_with_the_warnings_first(page, analysis):
    ids = page.values("id")
    assert ids[0] == "warnings"
    assert set(ids) >= {"summary", "efficiencies", "beam", "patterns", "map", "gain", "provenance"}
    assert set(ids) >= {"corrections", "time_response", "uncertainty", "differences"}
    for text in (*analysis.corrections, "0.850", "Phase centre", "0.10 dB, at 8 GHz"):
        assert text in page.text


def test_report_is_self_contained(page):
    assert not page.values("href")
    for source in page.values("src"):
        kind, content = source.split(",", 1)
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(content)).tag.endswith("svg")


def test_users_text_stays_text(page):
    assert page.text.count(MARKUP) == 5  # the title, the heading, the warning, and a provenance row
    assert "script" not in {tag for tag, _ in page.tags}


def test_a_report_replaces_a_report_and_nothing_else(bare, tmp_path):
    path = write_report(replace(bare, name="first"), tmp_path / "report.html")
    write_report(replace(bare, name="second"), path)
    assert "second" in Page(path).text

    path.write_text("<!DOCTYPE html><p>My own notes on labmts</p>", encoding="utf-8")
    with pytest.raises(InputError, match="not a labmts report"):
        write_report(bare, path)
    assert "My own notes" in Page(path).text
    with pytest.raises(InputError, match="is a folder"):
        write_report(bare, tmp_path)


def test_reports_on_two_threads_leave_matplotlib_as_it_was(bare, tmp_path):
    before = dict(matplotlib.rcParams.copy().find_all("font|pdf|grid"))
    with ThreadPoolExecutor(2) as pool:
        paths = list(pool.map(write_report, [bare] * 2, [tmp_path / "a.html", tmp_path / "b.html"]))
    assert Page(paths[0]).values("src") == Page(paths[1]).values("src") != []
    assert dict(matplotlib.rcParams.find_all("font|pdf|grid")) == before


def drawn(figure, panel=0):
    return {line.get_label(): line.get_ydata() for line in figure.axes[panel].lines}


def test_efficiency_figure_draws_the_numbers_and_clips_nothing(analysis):
    high = replace(analysis, power_efficiency=np.full(41, 1.4))
    with paper_style():
        figure = figures.efficiencies(high)
    lines = drawn(figure)
    assert list(lines) == ["measured", "predicted", "simulated"]
    assert np.array_equal(lines["measured"], analysis.illumination_efficiency)
    assert figure.axes[2].get_ylim()[1] > 1.4
    assert [band.get_label() for band in figure.axes[0].collections] == ["95% interval"]


def test_prediction_in_the_chamber_goes_beside_the_uncorrected_result(analysis):
    with paper_style():
        assert "predicted in chamber" in drawn(figures.corrections(analysis))
        assert "predicted in chamber" in drawn(figures.efficiencies(replace(analysis, range_corrected=False)))
        assert list(drawn(figures.horn_gain(analysis))) == ["horns", "datasheet", "from plate"]


def test_patterns_span_the_band(analysis):
    assert pattern_frequencies_hz(analysis) == [9e9, 9.5e9, 10e9, 10.5e9, 11e9]
    lone = replace(analysis, simulated=replace(analysis.simulated, frequency_hz=np.array([9.7e9])))
    assert pattern_frequencies_hz(lone) == [9e9, 9.7e9, 10e9, 10.5e9, 11e9]


def test_a_pattern_from_another_frequency_is_not_passed_off(prediction):
    assert curves.pattern_at(prediction, "directivity_db", 12.5e9) is None
    assert curves.pattern_at(prediction, "directivity_db", 10.01e9)[1] == 10e9


def test_nothing_is_drawn_across_the_blind_zone():
    angle_deg = np.array([-12, -11, -10, -7.5, 7.5, 10, 12.5])
    assert np.isnan(curves.broken_at_gaps(angle_deg, angle_deg)[1]).nonzero()[0].tolist() == [4]

    image, (left, right, *_) = curves.map_image(np.array([1e9, 2e9]), angle_deg, np.tile(angle_deg, (2, 1)))
    centres = np.linspace(left, right, image.shape[1])
    assert np.isnan(image[:, np.abs(centres) < 6]).all()
    assert np.abs(image - centres)[:, np.abs(centres) > 7].max() < 1.3
