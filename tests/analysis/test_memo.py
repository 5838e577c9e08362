"""What the window keeps between analyses, and the draft that it shows first."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.analysis import source_fit
from labmts.analysis.memo import Memo, remembered
from labmts.analysis.time_domain import gating
from labmts.workflows.analysis import draft
from tests.analysis.closed_forms import bench, reflector
from tests.support.chambers import stacked

SWEEP = reflector(0.0, -28.0, near=True, frequency_hz=np.linspace(9.8e9, 10.2e9, 64))
OPTIONS = {"setup": bench(), "gain": 20.0, "gate": (0, 30), "range_correction": "on"}


@pytest.fixture
def doubled():
    @remembered
    def doubled(values, offset=0):
        doubled.calls += 1
        return 2 * values + offset

    doubled.calls = 0
    return doubled


def test_a_result_is_kept_by_the_contents_of_its_arguments_and_only_within_a_call(doubled):
    memo, values = Memo(), np.arange(6.0)
    first = memo.call(doubled, values)
    assert memo.call(doubled, values.copy()) is first
    values[5] = 0
    assert memo.call(doubled, values)[5] == 0
    assert memo.call(doubled, values, offset=1)[5] == 1
    assert memo.call(doubled, values.reshape(2, 3)).shape == (2, 3)
    assert doubled(values) is not doubled(values)


def test_what_was_used_longest_ago_makes_room(doubled):
    memo = Memo(most_bytes=20_000)
    for level in (1, 2, 1, 3, 1):
        memo.call(doubled, np.full(1000, float(level)))
    assert doubled.calls == 3
    memo.call(doubled, np.full(1000, 2.0))
    assert doubled.calls == 4


@pytest.mark.parametrize(
    "change", [{"gain": 21.0}, {"gate": (0, 25)}, {"setup": bench(target_deg=-20.0)}, {"gate": "off"}]
)
def test_an_analysis_is_the_same_whatever_was_kept_before_it(change):
    memo = Memo()
    memo.call(labmts.analyze, SWEEP, **OPTIONS)
    kept, fresh = (
        memo.call(labmts.analyze, SWEEP, **OPTIONS | change),
        labmts.analyze(SWEEP, **OPTIONS | change),
    )
    np.testing.assert_array_equal(stacked(kept), stacked(fresh))
    np.testing.assert_array_equal(*(one.uncertainty["total_efficiency"].low for one in (kept, fresh)))
    assert (kept.warnings, kept.corrections) == (fresh.warnings, fresh.corrections)


def test_a_new_gain_repeats_neither_the_gate_nor_a_fit(monkeypatch):
    memo = Memo()
    before = memo.call(labmts.analyze, SWEEP, **OPTIONS)
    monkeypatch.setattr(source_fit, "_Fit", None)
    monkeypatch.setattr(gating, "transmission", None)
    after = memo.call(labmts.analyze, replace(SWEEP), **OPTIONS | {"gain": 25.0})
    np.testing.assert_allclose(after.total_efficiency, before.total_efficiency / 10)


def test_a_draft_is_within_a_thousandth_of_the_analysis():
    rough, full = draft(SWEEP, **OPTIONS), labmts.analyze(SWEEP, **OPTIONS, uncertainty=False)
    assert 0 < np.abs(stacked(rough) - stacked(full)).max() < 1e-3
    np.testing.assert_allclose(10 ** (rough.directivity_db / 10), 10 ** (full.directivity_db / 10), atol=0.05)
    assert not rough.uncertainty
