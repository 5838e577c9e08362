"""labmts align, with an operator who tips the emulated board, and what `check` says of the lean."""

import numpy as np
import pytest

import labmts
from labmts.formats.config import save_design, save_setup
from labmts.model.errors import InputError, Stopped
from labmts.model.setup import Setup
from tests.mom.boards import small_board

# With no strips it is a plate, whose beam is known: it leaves at -tx_deg, and falls with lean as a sinc.
PLATE = small_board(board={"length_mm": 200, "width_mm": 150}, mesh={"cells_along": 200}, strips={"count": 0})


def bench(tmp_path, **tables):
    save_design(PLATE, tmp_path / "plate.toml", overwrite=True)
    document = {
        "sample": {"length_mm": 200, "width_mm": 150, "target_deg": -25, "band_ghz": (9.7, 10.3)},
        "geometry": {"tx_deg": 25, "tx_range_m": 12, "rx_range_m": 12},
        "horn": {"beamwidth": {"ghz": [9, 11], "deg": [18, 18]}},
        "vna": {"resource": "emulator", "start_ghz": 9.5, "stop_ghz": 10.5, "points": 41},
        "stage": {"port": "emulator"},
        "emulator": {"design": tmp_path / "plate.toml", "time_scale": 0, "noise_db": -130},
    }
    return Setup(**{name: document.get(name, {}) | tables.get(name, {}) for name in document | tables})


def loss_at(lean_deg, frequency_hz=10e9):
    u = 2 * np.pi * frequency_hz / 299_792_458 * 0.15 * np.radians(lean_deg) * np.cos(np.radians(25))
    return 1 - (np.sin(u) / u) ** 2


def tipped(setup, leans_deg, **options):
    """What is shown at each of these leans, and the end of it."""
    shown, control, left = [], labmts.Control(), list(leans_deg)
    with labmts.open_bench(setup) as open_bench:
        chamber = open_bench.emulation.chamber
        chamber.lean_deg = left.pop(0)

        def on_reading(state):
            shown.append(state.tipping)
            if left:
                chamber.lean_deg = left.pop(0)
            else:
                control.stop()

        last = labmts.align(
            open_bench, confirm=lambda _: True, on_reading=on_reading, control=control, **options
        )
        assert open_bench.emulation.collisions == []
        assert open_bench.emulation.arm_deg == pytest.approx(last.angle_deg)
    return shown, last


def test_tipping_through_the_peak_gives_the_lean_and_its_cost(tmp_path):
    shown, last = tipped(bench(tmp_path), [1.5, 0.7, 0.0, -0.7, -1.2, 0.05])
    assert [one.peak_found for one in shown] == [False, False, False, False, True, True]
    assert [one.upright for one in shown] == [False] * 5 + [True]
    assert (shown[4].lean_deg, shown[4].loss) == pytest.approx((1.2, loss_at(1.2)), rel=0.03)
    assert "leans by about 1.2" in shown[4].advice
    assert "until the level has passed through a peak" in shown[2].advice
    assert last.tipping.advice.startswith("Upright to within")
    assert loss_at(last.tipping.lean_deg) == pytest.approx(last.tipping.loss, rel=0.01)
    assert 0.05 < last.tipping.lean_deg < 0.35


def test_a_level_that_only_falls_is_no_peak(tmp_path):
    shown, _ = tipped(bench(tmp_path), [0.8, 1.5, 2.0, 0.8])
    assert not any(one.peak_found or one.upright for one in shown)


@pytest.mark.parametrize("error_deg", [0.0, 1.3, -0.9])
def test_the_scan_finds_the_arms_zero(tmp_path, error_deg):
    setup = bench(tmp_path, emulator={"errors": {"angle_deg": error_deg}}, stage={"approach": "above"})
    zero = tipped(setup, [0.0], design=tmp_path / "plate.toml")[1].zero
    assert zero.peak_deg - zero.expected_deg == pytest.approx(-error_deg, abs=0.08)
    u = np.pi * 0.2 / 0.02998 * np.cos(np.radians(25)) * np.radians(error_deg)
    assert zero.loss == pytest.approx(1 - np.sinc(u / np.pi) ** 2, rel=0.2, abs=1e-4)
    assert (zero.right, "is right" in zero.advice, zero.predicted) == (not error_deg, not error_deg, True)


def test_a_gate_keeps_an_echo_from_hiding_the_lean(tmp_path):
    tables = {"emulator": {"wall_echo_db": -62, "wall_distance_m": 2.0}, "vna": {"points": 201}}
    found = [
        tipped(bench(tmp_path, analysis={"gate": gate}, **tables), [1.5, 0.0, -1.5])[1].tipping.lean_deg
        for gate in ("off", "auto")
    ]
    assert found[0] < 1.4
    assert found[1] == pytest.approx(1.5, abs=0.05)


def test_the_scan_keeps_out_of_the_blind_zone_and_says_when_it_cannot_tell(tmp_path):
    near = bench(tmp_path, geometry={"tx_deg": 5}, sample={"target_deg": -5})
    assert tipped(near, [0.0])[1].zero.peak_deg == pytest.approx(-5, abs=0.2)
    assert "no beam peaks between" in tipped(bench(tmp_path), [0.0], angle_deg=-19)[1].warnings[0]
    hemmed = bench(tmp_path, stage={"limits_deg": (-26, -24)})
    assert "cannot stop at enough angles" in tipped(hemmed, [0.0])[1].warnings[0]


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        ({}, {"angle_deg": 22}, "blind zone"),
        ({}, {"angle_deg": float("nan")}, "in front of the sample"),
        ({}, {"seconds": -1}, "seconds"),
        ({"sample": {"width_mm": None}}, {}, "sample.width_mm"),
        ({"sample": {"target_deg": None}}, {}, "sample.target_deg"),
    ],
)
def test_bad_input_is_refused_before_the_arm_moves(tmp_path, tables, options, words):
    with labmts.open_bench(bench(tmp_path, **tables)) as open_bench:
        before_deg = open_bench.emulation.arm_deg
        with pytest.raises(InputError, match=words):
            labmts.align(open_bench, confirm=lambda _: True, **options)
        assert open_bench.emulation.arm_deg == before_deg


def test_it_asks_before_the_arm_passes_the_transmitter_and_for_a_missing_sample(tmp_path):
    with labmts.open_bench(bench(tmp_path)) as open_bench:
        asked = []
        with pytest.raises(Stopped):
            labmts.align(open_bench, confirm=lambda prompt: asked.append(prompt.kind), angle_deg=50)
        open_bench.chamber_state.scene = "background"
        labmts.align(open_bench, confirm=lambda prompt: not asked.append(prompt.kind), seconds=0)
        assert (asked, open_bench.emulation.collisions) == (["clear_way", "scene"], [])


def test_the_command_ends_by_itself(cli, tmp_path):
    save_setup(bench(tmp_path), tmp_path / "setup.toml")
    outcome = cli("align", tmp_path / "setup.toml", "--seconds", 0)
    assert (outcome.code, "Lean: not found" in outcome.out, "Tip the sample" in outcome.err) == (
        0,
        True,
        True,
    )
    document = cli("align", tmp_path / "setup.toml", "--seconds", 0, "--json").json()
    assert document["zero"]["peak_deg"] == pytest.approx(-25, abs=0.3)


def test_check_states_the_lean_that_the_sample_tolerates(tmp_path):
    (finding,) = [one for one in labmts.check(bench(tmp_path)).findings if one.subject == "Lean"]
    assert (loss_at(0.34, 10.3e9), loss_at(0.76, 10.3e9)) == pytest.approx((0.01, 0.05), rel=0.03)
    assert (
        "tolerates 0.34° (0.89 mm over its width) for 1% of total efficiency, and 0.76° for 5%"
        in finding.message
    )
    assert "Lean" not in [
        one.subject for one in labmts.check(bench(tmp_path, sample={"width_mm": None})).findings
    ]
