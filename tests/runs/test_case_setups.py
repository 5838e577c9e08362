"""What each case takes from its conditions: a transmitter angle, a target and a cross-polar partner."""

import numpy as np
import pytest

from labmts import InputError, Run, Setup, Sweep, load_run, load_setup, save_setup
from labmts.formats.run.file import write_run
from labmts.model.sets.cases import case_setup, cross_polar_cases, geometry_of
from labmts.model.sets.conditions import AngleMap, Conditions

RANGES = {"tx_range_m": 2, "rx_range_m": 3}
SETUP = Setup(
    sample={"target_deg": 10},
    geometry=RANGES | {"tx_deg": 5, "diagonal": RANGES | {"angles_deg": [2, 8]}},
    surface={"targets_deg": {"4": -30, "wide": 0}},
)
FROM_THE_PLANE = AngleMap(1, -90)


def test_a_plain_sweep_keeps_its_setup():
    assert case_setup(SETUP, {}).setup is SETUP


@pytest.mark.parametrize(
    ("conditions", "tx_deg"),
    [({"tx": "120"}, 30), ({"TX_deg": "60°"}, -30), ({"incidence": "20"}, 20), ({"elevation": "9"}, 5)],
)
def test_the_transmitter_is_mapped_as_the_angles_were_and_an_incidence_is_not(conditions, tx_deg):
    own = case_setup(SETUP, conditions, FROM_THE_PLANE)
    assert (own.tx_deg, own.setup.geometry.tx_deg, own.warnings) == (tx_deg, tx_deg, ())
    assert own.setup.geometry.diagonal_angles_deg == (tx_deg - 3, tx_deg + 3)
    assert case_setup(own.setup, conditions, FROM_THE_PLANE) == own


def test_the_transmitter_is_known_without_ranges_and_unknown_without_either():
    assert [case_setup(Setup(), one).tx_deg for one in ({"tx": "-20"}, {"state": "1"})] == [-20, None]


@pytest.mark.parametrize("text", ["120", "left", "nan", "inf"])
def test_a_transmitter_that_is_not_in_front_is_not_used(text):
    own = case_setup(SETUP, {"tx": text})
    assert (own.tx_deg, own.setup.geometry.tx_deg) == (None, 5)
    assert ("--angle-offset" in own.warnings[0]) is (text == "120")


@pytest.mark.parametrize(
    ("conditions", "target_deg"),
    [
        ({"state": "04"}, -30),
        ({"state": "Wide"}, 0),
        ({"state": "off"}, None),
        ({"state": "4", "target": "75"}, -15),
        ({"polarisation": "VV"}, 10),
    ],
)
def test_each_state_has_its_own_target(conditions, target_deg):
    assert case_setup(SETUP, conditions, FROM_THE_PLANE).setup.sample.target_deg == target_deg


def test_a_range_among_the_conditions_parts_the_geometries_but_sets_no_range():
    conditions = {"range_m": "2", "tx": "0", "state": "1", "pol": "VV"}
    assert geometry_of(conditions) == {"range_m": "2", "tx": "0"}
    assert "does not set the ranges" in case_setup(SETUP, conditions).warnings[0]


@pytest.mark.parametrize(
    ("texts", "pairs"),
    [
        ("VV HH VH", {"VV": "VH"}),
        ("vv hv", {}),
        ("co-pol x-pol", {"co-pol": "x-pol"}),
        ("TE-TE TE-TM TM", {"TE-TE": "TE-TM"}),
        ("TE TM V H", {}),
    ],
)
def test_a_cross_polar_case_shares_all_else_with_its_partner(texts, pairs):
    cases = [Conditions({"polarization": text, "state": 1}) for text in texts.split()]
    found = cross_polar_cases([*cases, Conditions({"polarization": "HV", "state": 2})])
    assert {co["polarization"]: cross["polarization"] for co, cross in found.items()} == pairs


def test_a_run_keeps_its_angle_map_and_a_setup_its_targets(tmp_path):
    sweep = Sweep(np.array([1e9]), np.array([0.0]), np.ones((1, 1), complex))
    write_run(tmp_path / "a.labmts", Run(sweep, SETUP, angle_map=FROM_THE_PLANE))
    run = load_run(tmp_path / "a.labmts")
    save_setup(run.setup, path := tmp_path / "a.toml")
    assert (run.angle_map, load_setup(path)) == (FROM_THE_PLANE, SETUP)
    path.write_text("[surface]\ntargets_deg = { 4 = 120 }\n")
    with pytest.raises(InputError, match=r"line 2: surface\.targets_deg\.4 should be less than 90"):
        load_setup(path)
