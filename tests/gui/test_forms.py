from pathlib import Path

import pytest

from labmts.formats.config import load_setup
from labmts.gui.forms.fields import Field, name_and_unit
from labmts.gui.forms.form import Form
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.setup import Setup
from labmts.workflows.demo import demo_design, demo_setup

BENCHES = sorted((Path(__file__).parents[2] / "calibration" / "benches").glob("*.toml"))


@pytest.fixture(scope="module")
def shared_form(qapp):
    return Form(demo_setup(), lambda: Path("/lab").absolute())


@pytest.fixture
def form(shared_form):
    shared_form.load(demo_setup())
    return shared_form


def test_every_shipped_setup_passes_through_unchanged(form, known):
    assert BENCHES
    for setup in (Setup(), demo_setup(), *map(load_setup, (known / "setup.toml", *BENCHES))):
        form.load(setup)
        assert form.valid() == setup
        assert form.valid().model_fields_set == setup.model_fields_set


def test_every_key_of_a_setup_has_an_editor(form):
    for keys, part in form.root.walk():
        if keys and not isinstance(part, Field):
            assert part.parts.keys() == part.kind.model_fields.keys(), keys


def test_units_come_from_the_names():
    assert name_and_unit("if_bandwidth_hz") == ("IF bandwidth", "Hz")
    assert name_and_unit("speed_deg_s") == ("Speed", "°/s")
    assert name_and_unit("points") == ("Points", "")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("analysis.gate", "15:19.5", (15, 19.5)),
        ("analysis.gate", "auto", "auto"),
        ("geometry.diagonal.angles_deg", "−5, -2.5 5;", (-5, -2.5, 5)),
        ("horn.gain", "20.5", 20.5),
        ("horn.gain", "gain.csv", Path("/lab/gain.csv").absolute()),
        ("vna.points", "", 401),
        ("sample.name", "12", "12"),
    ],
)
def test_typed_text_becomes_the_value(form, key, text, value):
    form.field(key).lines[0].setText(text)
    found = form.valid()
    for name in key.split("."):
        found = getattr(found, name)
    assert found == value


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("geometry.diagonal.angles_deg", "2,5 5", "decimal point"),
        ("geometry.tx_range_m", "", "needs a value"),
        ("geometry.tx_range_m", "-1", "greater than 0"),
        ("sample.band_ghz", "12", "lower value first"),
        ("vna.points", "2.5", "whole number"),
        ("vna.start_ghz", "13", "VNA: start_ghz must be below"),
        ("analysis.gate", "soon", "Gate"),
    ],
)
def test_bad_text_is_refused(form, key, text, message):
    form.field(key).lines[0].setText(text)
    with pytest.raises(InputError, match=message):
        form.valid()


def test_a_design_keeps_its_cell_and_can_change_it(qapp):
    rows = [(w, 0.25, f, 0.3, -100 / w * 10 / f) for w in (1, 2) for f in (8, 10, 12)]
    design = Design(**demo_design().model_dump() | {"cell": {"model": "table", "rows": rows}})
    form = Form(design, Path, hidden=("reactance_ohm",))
    assert form.valid() == design

    cell = form.sections["cell"]
    cell.models.setCurrentText("RLC")
    cell.models.activated.emit(cell.models.currentIndex())
    assert "Cell › Inductance" in form.problem
    form.field("cell.inductance_nh").value = 0.1
    assert form.valid().cell.model == "rlc"


def test_the_targets_of_the_states_are_typed_as_pairs(form):
    form.load(Setup(surface={"targets_deg": {"2": -60}}))
    line = form.field("surface.targets_deg").lines[0]
    line.setText(line.text() + ", wide = −7.5")
    assert form.valid().surface.targets_deg == {"2": -60, "wide": -7.5}
    line.setText("2 = 7,5")
    assert "Give a number" in form.problem
