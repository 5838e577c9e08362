"""What bars resuming: a changed key of the setup, another instrument, or an arm that cannot be trusted."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from labmts.acquisition import resume
from labmts.formats.run.schema import TraceLabel
from labmts.model.errors import InputError
from labmts.model.setup import Setup
from labmts.model.tables import leaves, tables_in
from tests.support.fake_bench import AXIS_HZ, DIAGONAL, MAIN_PASS, SITTING, oblique_setup, records_of, trace

RUN = Path("run.labmts")
FOR_ANALYSIS = (
    r"(horn|analysis|uncertainty)\..*|sample\.(name|notes|length_mm|width_mm|band_ghz)|geometry\.lean_deg"
    r"|surface\.targets_deg"
)
ROUND_A_FAULT = (
    r"version|plan\.(retries|longest_range_m)|emulator\.time_scale|vna\.(resource|timeout_s|sweep_margin_s|visa_library)"
    r"|stage\.(port|baud|speed_deg_s|timeout_s|poll_s|position_file)|surface\.(port|baud|timeout_s)"
)


def with_key(table, dotted, value):
    """A copy that skips validation, so that any key can be given any value. Missing tables are made."""
    key, _, rest = dotted.partition(".")
    if rest:
        [kind] = tables_in(type(table).model_fields[key].annotation)
        value = with_key(getattr(table, key, None) or kind.model_construct(), rest, value)
    return table.model_copy(update={key: value})


def verdict(old, new, *labels, scene="sample"):
    """The keys that the run keeps for itself, or the text of the refusal."""
    try:
        return resume.check_same_setup(RUN, records_of(*labels, setup=old), new, scene)
    except InputError as error:
        return str(error)


def test_every_key_of_a_setup_is_refused_by_name_unless_it_cannot_alter_a_trace():
    """The two patterns say what may change, apart from the marks: a new key is refused until it is in one."""
    outcomes, expected = {}, {}
    for key, _ in leaves(Setup):
        old, new = (with_key(oblique_setup(), key, value) for value in (111, 222))
        outcomes[key] = verdict(old, new)
        if re.fullmatch(FOR_ANALYSIS, key):
            expected[key] = [key]
        elif re.fullmatch(ROUND_A_FAULT, key):
            expected[key] = []
        else:
            expected[key] = (
                f"Cannot resume run.labmts, because the setup has changed: {key} was 111 and is now 222. "
                "Put that back as it was, or measure into a new run."
            )
    assert len(outcomes) > 80
    assert outcomes == expected


def test_targets_may_be_added_to_a_run_that_had_no_surface():
    assert verdict(oblique_setup(), oblique_setup(surface={"targets_deg": {"1": 5}})) == [
        "surface.targets_deg"
    ]


def test_a_key_that_declares_nothing_may_not_change(monkeypatch):
    class Later(Setup):
        lean_deg: float = 0.0

    monkeypatch.setattr(resume, "Setup", Later)
    assert "lean_deg was 0.0 and is now 1.0" in verdict(Later(), Later(lean_deg=1))


def test_every_difference_is_named_as_the_setup_would_spell_it():
    geometry = {"tx_deg": -20, "may_cross_blind_zone": True}
    new = oblique_setup(geometry=geometry, plan={"span_deg": (0, 40), "reference_deg": 5}, horn={"gain": 20})
    assert verdict(oblique_setup(), new, scene="plate").split(": ")[1].split(". ")[0].split("; ") == [
        "geometry.tx_deg was 20.0 and is now -20.0",
        "geometry.may_cross_blind_zone was false and is now true",
        "plan.span_deg was [-10.0, 40.0] and is now [0.0, 40.0]",
        "plan.reference_deg was not given and is now 5.0",
        '--scene was "sample" and is now "plate"',
    ]


def test_a_table_taken_out_counts_as_a_change_of_its_keys():
    words = "geometry.diagonal.tx_range_m was 5.0 and is now not given"
    assert words in verdict(oblique_setup(), oblique_setup(geometry={"diagonal": None}))


@pytest.mark.parametrize("key", ["vna.resource", "stage.port"])
def test_an_address_may_not_change_to_or_from_an_emulator(key):
    real, emulated = oblique_setup(), with_key(oblique_setup(), key, "emulator")
    assert f'{key} was "emulator"' in verdict(emulated, real)
    assert 'is now "emulator"' in verdict(real, emulated)
    assert verdict(emulated, emulated) == []


def test_a_linked_file_may_move_with_its_folder_but_not_be_another():
    old = with_key(oblique_setup(), "emulator.design", PureWindowsPath(r"C:\lab\board.toml"))
    assert verdict(old, oblique_setup(emulator={"design": "/home/lab/board.toml"})) == []
    assert 'is now "other.toml"' in verdict(old, oblique_setup(emulator={"design": "/home/lab/other.toml"}))


@pytest.mark.parametrize(
    ("ranges_m", "accepted"), [((5, 5.5), True), ((5.2, 5.3), True), ((5.3, 5.2), False), ((5.2, 5.4), False)]
)
def test_the_setup_may_be_corrected_to_the_ranges_that_were_taped(ranges_m, accepted):
    diagonal = DIAGONAL | {"tx_range_m": ranges_m[0], "rx_range_m": ranges_m[1]}
    new = oblique_setup(geometry={"diagonal": diagonal})
    assert (verdict(oblique_setup(), new, *MAIN_PASS, trace(15, ranges_m=(5.2, 5.3))) == []) is accepted


def test_the_confirmed_ranges_are_those_of_the_last_placing_on_the_diagonal():
    placings = [trace(15, ranges_m=(5.2, 5.3)), trace(15, ranges_m=(6.2, 6.3))]
    assert resume.confirmed_ranges_m(records_of(*MAIN_PASS, *placings)) == (6.2, 6.3)
    untaped = [TraceLabel("angle", "diagonal", 15, None, None, *one) for one in [(None, 5), (5, None)]]
    assert [resume.confirmed_ranges_m(records_of(*MAIN_PASS, one)) for one in untaped] == [None, None]


def test_an_emulated_chamber_resumes_with_the_runs_own_sample_horns_and_plate():
    edits = {"sample": {"length_mm": 60}, "horn": {"gain": 20}, "analysis": {"plate_length_mm": 90}}
    resumed = resume.as_resumed(oblique_setup(plan={"retries": 9}, **edits), records_of())
    assert resumed == oblique_setup(plan={"retries": 9})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vna": "Other"}, 'the VNA was "Fake VNA" and is now "Other"'),
        ({"stage": "Other"}, 'the stage was "Fake stage" and is now "Other"'),
        ({"if_bandwidth_hz": 1500.0}, "the IF bandwidth in Hz was 1000.0 and is now 1500.0"),
        ({"power_dbm": -5.0}, "the power in dBm was 0.0 and is now -5.0"),
        ({"averages": 3}, "the number of averages was 2 and is now 3"),
        ({"correction": False}, 'the VNA\'s correction was "on" and is now "off"'),
        ({"correction": None}, 'the VNA\'s correction was "on" and is now not given'),
    ],
)
def test_an_instrument_that_differs_from_the_first_sittings_is_refused_by_name(changes, words):
    changed = replace(SITTING, **changes)
    records = records_of(sittings=(SITTING, changed))
    resume.check_same_instruments(RUN, records, SITTING, AXIS_HZ)
    with pytest.raises(InputError, match=re.escape(f"the bench has changed: {words}. Put")):
        resume.check_same_instruments(RUN, records, changed, AXIS_HZ)


@pytest.mark.parametrize(
    ("axis_hz", "words"),
    [
        ([8e9, 12e9], "8 to 12 GHz in 2 points"),
        ([9e9, 10e9, 11e9], "9 to 11 GHz in 3 points"),
        ([8e9, 10e9 + 10.5, 12e9], "8 to 12 GHz in 3 points"),
    ],
)
def test_the_frequency_axis_must_agree_to_a_part_in_a_billion(axis_hz, words):
    later = replace(SITTING, time_s=99.0, labmts_version="9", sweep_time_s=0.3)
    resume.check_same_instruments(RUN, records_of(), later, AXIS_HZ + 7)
    with pytest.raises(InputError, match=f"axis was 8 to 12 GHz in 3 points and is now {words}"):
        resume.check_same_instruments(RUN, records_of(), later, np.array(axis_hz))


@pytest.mark.parametrize(
    ("layouts", "left_at"),
    [([], "main"), (["diagonal", "main"], "main"), (["main", "unknown"], None), (["main", "diagonal"], None)],
)
def test_the_horns_are_trusted_only_if_the_last_word_of_them_is_main(layouts, left_at):
    notes = [*(("layout", text) for text in layouts), ("end", "Stopped.")]
    assert resume.horns_left_at(records_of(notes=notes)) == left_at


def doubt(reading_deg, noted=(), traced=()):
    """The run was going to 30° next, the stage powers up at -50°, and the tolerance is 0.25°."""
    records = records_of(*map(trace, traced), notes=[("position", text) for text in noted])
    return resume.doubt_about_position(records, reading_deg, 30, -50, 0.25)


@pytest.mark.parametrize("reading_deg", [4.75, 5.25, 10, 30])
def test_the_count_is_trusted_where_the_run_left_the_arm_or_was_sending_it(reading_deg):
    assert doubt(reading_deg, ["unknown", "5.0"], [-10, 0, 10]) is None


@pytest.mark.parametrize("reading_deg", [-70, -10, 0, 4.7, 5.3, 50])
def test_anywhere_else_the_arm_has_been_moved(reading_deg):
    assert "last saw the arm at 10°" in doubt(reading_deg, ["5.0"], [-10, 0, 10])


def test_one_trace_or_one_note_is_enough_to_know_where_the_arm_was():
    assert (doubt(0, traced=[0]), doubt(5, ["5.0"])) == (None, None)
    assert "last saw the arm at 0°" in doubt(1, traced=[0])
    assert "last saw the arm at 5°" in doubt(1, ["5.0"])


def test_the_reading_of_a_power_up_is_doubted_even_where_the_arm_was_left():
    assert all("switched off" in doubt(reading_deg, ["-50.0"]) for reading_deg in (-50.25, -49.75))


def test_a_position_lost_in_the_run_stays_lost_and_a_run_that_never_saw_the_arm_has_no_say():
    assert "had lost its position" in doubt(10, ["10.0", "unknown"], [10])
    assert (doubt(-50), doubt(7)) == (None, None)
