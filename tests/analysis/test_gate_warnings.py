"""How a gate is judged, on time responses drawn by hand."""

import numpy as np
import pytest

from labmts.analysis.time_domain.delay import DelayAxis
from labmts.analysis.time_domain.echoes import Echoes, gate_warnings, ungated_warnings
from tests.analysis.closed_forms import says


def echoes_with(others=(), floor=1e-9, peak_ns=20.0, rival_ns=None):
    """A peak of 100 over a period of 50 ns that resolves 0.5 ns, with other powers by their delay."""
    power = np.full(200, floor)
    for time_ns, level in {peak_ns: 100.0, **dict(others)}.items():
        power[round(4 * time_ns) % 200] = level
    axis = DelayAxis(points=100, period_ns=50.0, bins=200)
    gate_ns = (peak_ns - 2, peak_ns + 5)
    return Echoes(axis, power, 0.0, peak_ns, rival_ns, gate_ns, parts=None, by_angle=power[:, None])


@pytest.mark.parametrize("gate_ns", [(18, 25), (68, 75), (-32, -25)])
def test_the_energy_outside_a_gate_is_counted_above_twice_the_noise(gate_ns):
    """The 29 bins inside hold 200 with the noise, and 20 stands out of the noise outside."""
    echoes = echoes_with({24.75: 73, 17.75: 7, 25.25: 17}, floor=1.0)
    assert echoes.outside_db(gate_ns) == pytest.approx(-10)


def test_echoes_over_most_of_the_period_are_not_taken_for_noise():
    echoes = echoes_with(dict.fromkeys(np.arange(26, 56, 0.25), 1 / 12))
    assert echoes.outside_db((18, 25)) == pytest.approx(-10)


@pytest.mark.parametrize(("level_db", "warned"), [(-25.3, False), (-24.7, True)])
def test_other_echoes_are_warned_of_from_25_db_down(level_db, warned):
    warnings = ungated_warnings(echoes_with({40: 100 * 10 ** (level_db / 10)}))
    assert ["carry -25 dB of the energy of the one at 20.0 ns" in text for text in warnings] == [
        True
    ] * warned


@pytest.mark.parametrize(
    ("gate_ns", "longest_ns", "expected"),
    [
        ((15, 25), None, []),
        ((15, 49), 49, []),
        ((15, 25), 51, ["delays reach 51 ns"]),
        ((15, 51), 30, ["delays reach 51 ns"]),
        ((65, 75), None, ["delays reach 75 ns"]),
        ((-25, 24.5), None, []),
        ((-25, 25), None, ["removes nothing"]),
        ((5, 55), None, ["Aliasing", "removes nothing"]),
        ((19.2, 20.8), None, []),
        ((19.3, 20.7), None, ["so narrow"]),
        ((20.5, 30), None, ["misses the sample's echo"]),
        ((10, 19.5), None, ["misses the sample's echo"]),
    ],
)
def test_where_a_gate_lies_and_how_wide_it_is(gate_ns, longest_ns, expected):
    warnings = gate_warnings(echoes_with(), gate_ns, longest_ns)
    assert len(warnings) == len(expected)
    assert all(says(warnings, text) for text in expected)


def test_a_short_period_alone_is_no_aliasing():
    axis = DelayAxis(points=100, period_ns=0.5, bins=200)
    echoes = Echoes(**vars(echoes_with()) | {"axis": axis, "peak_ns": 0.2})
    assert gate_warnings(echoes, (0.1, 0.3), None) == []


def test_a_rival_matters_only_to_the_automatic_gate():
    echoes = echoes_with(rival_ns=33.0)
    assert says(gate_warnings(echoes, (18, 25), None), "the one at 33.0 ns is nearly as likely")
    assert gate_warnings(echoes, (18, 26), None) == gate_warnings(echoes_with(), (18, 25), None) == []


@pytest.mark.parametrize(
    ("others", "floor", "gate_ns", "edge"),
    [
        ({25: 0.11}, 1e-9, (15, 25), "end"),
        ({25: 0.09}, 1e-9, (15, 25), None),
        ({15: 0.11}, 1e-9, (15, 25), "start"),
        ({15: 0.11}, 1e-9, (-35, -25), "start"),
        ({25: 0.11}, 0.025, (15, 25), "end"),
        ({25: 0.11}, 0.03, (15, 25), None),
        (dict.fromkeys(np.arange(25, 55, 0.25), 0.11), 1e-9, (15, 25), "end"),
        ({19: 50, 21: 50}, 1e-9, (19, 21), None),
        ({21.5: 0.11}, 1e-9, (19, 21), "end"),
        ({18.5: 0.11}, 1e-9, (19, 21), "start"),
    ],
)
def test_an_edge_within_30_db_of_the_peak_and_clear_of_the_noise_cuts_something(others, floor, gate_ns, edge):
    """Within three cells of the peak, the window alone keeps the response high."""
    warnings = gate_warnings(echoes_with(others, floor), gate_ns, None)
    assert [f"{edge} the response is only 30 dB below" in text for text in warnings] == [True] * bool(edge)
