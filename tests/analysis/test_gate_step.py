"""The gate as a step of the analysis: what it records, what it warns of, and the noise it finds."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.analysis.corrections.gate import gate_sweep
from labmts.analysis.notes import Notes
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import GAIN_DBI, bench, delayed, reflector, says, white_noise

F = 9e9 + 20e6 * np.arange(100)  # repeats every 50 ns
ANGLES = np.array([-60.0, -45.0, -35.0, -30.0, -25.0, -15.0, 5.0, 20.0])
BOARD = reflector(frequency_hz=F, angle_deg=ANGLES)  # 3.5 m is 11.67 ns, and the diagonal's 9 m 30.02 ns
ECHO = 0.004 * delayed(40, F)[:, None] * ~BOARD.diagonal


def analysed(sweep, setup=None, uncertainty=False, **options):
    return labmts.analyze(sweep, setup=setup or bench(), gain=GAIN_DBI, uncertainty=uncertainty, **options)


def stated_noise_power(sweep, setup=None, target_deg=-30.0, **options):
    """Of S21 as recorded, from the budget: a power's relative noise is √2 σ/|S21|."""
    result = analysed(sweep, setup or bench(target_deg=target_deg), uncertainty=True, **options)
    share = result.uncertainty["total_efficiency"].contributions["noise"] / result.total_efficiency
    return np.median(share * np.abs(sweep.s21[:, sweep.angle_deg == target_deg][:, 0])) ** 2 / 2


def level_at(time_ns, response, curve="level_db"):
    return np.interp(time_ns, response.time_ns, getattr(response, curve))


@pytest.mark.parametrize("gate", ["auto", (8, 15)])
def test_the_gate_follows_the_sample_onto_the_diagonal(gate):
    result = analysed(replace(BOARD, s21=BOARD.s21 + ECHO), gate=gate)
    np.testing.assert_allclose(result.rcs_dbsm[:, [3, 6]], analysed(BOARD).rcs_dbsm[:, [3, 6]], atol=0.1)
    start, stop = result.gate_ns
    automatic = ", automatic" if gate == "auto" else ""
    assert says(
        result.corrections, f"{start:.2f} to {stop:.2f} ns{automatic}, and 18.35 ns later on the diag"
    )
    assert gate in ("auto", result.gate_ns)
    assert not says(result.warnings, "gate")
    assert level_at(40, result.time_response) == pytest.approx(20 * np.log10(0.004), abs=0.1)
    assert level_at(40, result.time_response, "gated_db") < -100


def test_without_a_diagonal_pass_the_record_names_none():
    for setup in (bench(), bench(geometry=None)):
        result = analysed(BOARD.at_angles(~BOARD.diagonal), setup, gate=(8, 15))
        assert says(result.corrections, "Time gate: 8.00 to 15.00 ns.")


def test_without_a_gate_the_echo_stays_and_is_warned_of():
    result = analysed(replace(BOARD, s21=BOARD.s21 + ECHO))
    assert says(result.warnings, "Other echoes")
    assert (result.gate_ns, result.time_response.gated_db) == (None, None)
    assert not says(analysed(BOARD).warnings, "Other echoes")


@pytest.mark.parametrize(("cable_ns", "aliased"), [(19, False), (21, True)])
def test_the_diagonals_delay_counts_towards_aliasing(cable_ns, aliased):
    sweep = replace(BOARD, s21=BOARD.s21 * delayed(cable_ns, F)[:, None])
    assert says(analysed(sweep, gate="auto").warnings, "Aliasing") == aliased


def test_the_ranges_rule_out_an_earlier_echo():
    early = 2 * BOARD.s21 * delayed(-8, F)[:, None]
    start, stop = analysed(replace(BOARD, s21=BOARD.s21 + early), gate="auto").gate_ns
    assert 4 < start < 11.67 < stop


@pytest.mark.parametrize(("diagonal", "peak_ns"), [(None, 40), ([0, 1], 10), ([1, 1], 40)])
def test_the_echoes_are_sought_in_the_main_pass_if_there_is_one(diagonal, peak_ns):
    s21 = np.transpose([delayed(10, F), 3 * delayed(40, F)])
    sweep = Sweep(F, np.arange(2.0), s21, diagonal and np.array(diagonal, dtype=bool))
    start, stop = gate_sweep(sweep, "auto", None, Notes()).gate_ns
    assert peak_ns - 4 < start < peak_ns < stop < peak_ns + 15


@pytest.mark.parametrize(("gate", "first_ns"), [((15, 25), 0), ((-5, 25), -5), ((65, 75), 25), ("off", 0)])
def test_the_time_response_starts_at_zero_unless_it_would_hide_the_gate(gate, first_ns):
    gated = gate_sweep(Sweep(F, None, delayed(20, F)[:, None]), gate, None, Notes())
    assert gated.time_response.time_ns[0] == pytest.approx(first_ns)


def test_a_folded_echo_is_shown_at_its_true_delay():
    response = gate_sweep(
        Sweep(F, None, delayed(70, F)[:, None]), "off", np.array([69.0]), Notes()
    ).time_response
    assert response.time_ns[response.level_db.argmax()] == pytest.approx(70)


@pytest.mark.parametrize("diagonal_only", [False, True])
def test_the_time_response_shows_what_the_background_took_away(diagonal_only):
    """A diagonal pass is shown at the main ranges: 20/3 as strong, and 18.35 ns earlier."""
    kept = BOARD.diagonal | (not diagonal_only)
    empty = replace(BOARD, s21=0.004 * np.outer(delayed(40, F), np.ones(8)))
    result = analysed(replace(BOARD, s21=BOARD.s21 + empty.s21).at_angles(kept), background=empty)
    time_ns, level = (21.65, 0.004 * 20 / 3) if diagonal_only else (40, 0.004)
    assert level_at(time_ns, result.time_response) == pytest.approx(20 * np.log10(level), abs=0.5)
    assert level_at(time_ns, result.time_response, "gated_db") < -100
    assert result.time_response.time_ns[0] == 0


def test_a_gate_that_cannot_be_applied_is_answered():
    sweep = replace(BOARD, s21=np.abs(BOARD.s21) + 0j, has_phase=False)
    assert says(analysed(sweep, gate="auto").warnings, "No gate was applied, because the data have no phase")
    assert not says(analysed(sweep).warnings, "No gate")


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize("target_deg", [-30.0, 5.0])
def test_the_noise_is_found_with_or_without_phase(has_phase, target_deg):
    sweep = reflector(0.0, target_deg, frequency_hz=F, angle_deg=np.arange(-90.0, 90, 2.5))
    s21 = sweep.s21 + 0.01 * delayed(11.67, F)[:, None] * ~sweep.diagonal + white_noise(sweep.s21.shape, 1e-9)
    sweep = replace(sweep, s21=s21 if has_phase else np.abs(s21) + 0j, has_phase=has_phase)
    assert stated_noise_power(sweep, target_deg=target_deg) == pytest.approx(
        1e-9, rel=0.2 if has_phase else 0.08
    )


@pytest.mark.parametrize(("points", "found"), [(7, False), (8, True)])
def test_the_noise_of_under_eight_frequencies_is_not_guessed(points, found):
    sweep = Sweep(F[:points], np.arange(400.0), 1 + white_noise((points, 400), 1e-4))
    assert gate_sweep(sweep, "off", None, Notes()).noise_power == pytest.approx(1e-4 * found, rel=0.15)


def test_a_gate_passes_about_its_share_of_the_noise():
    """10 ns of 50, with a skirt, and a little less where the gate is empty."""
    sweep = replace(BOARD, s21=BOARD.s21 + white_noise(BOARD.s21.shape, 1e-9))
    setup = bench(uncertainty={"noise_db": -90})
    assert stated_noise_power(sweep, setup) == pytest.approx(1e-9)
    assert stated_noise_power(sweep, setup, gate=(7, 17)) == pytest.approx(0.2e-9, rel=0.1)


@pytest.mark.parametrize(("margin_db", "warned"), [(25.3, False), (24.7, True)])
def test_a_peak_within_25_db_of_the_noise_is_warned_of(margin_db, warned):
    sweep = reflector(angle_deg=ANGLES)
    noise_db = 20 * np.log10(np.abs(sweep.s21[2, 3])) - margin_db
    warnings = analysed(sweep, bench(uncertainty={"noise_db": noise_db})).warnings
    assert says(warnings, "only 25 dB above the noise") == says(warnings, "above the noise") == warned


@pytest.mark.filterwarnings("error")
def test_no_noise_is_no_cause_for_a_warning():
    assert not says(analysed(reflector(angle_deg=ANGLES)).warnings, "noise")


def test_an_imported_diagonal_pass_stays_out_of_the_time_response():
    sweep = replace(BOARD, s21=BOARD.s21 + 0.004 * delayed(5, F)[:, None] * BOARD.diagonal, diagonal=None)
    main = BOARD.at_angles(~BOARD.diagonal)
    np.testing.assert_allclose(analysed(sweep).time_response.level_db, analysed(main).time_response.level_db)
