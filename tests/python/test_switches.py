"""None, False and True as options, beside an option that is left out."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.formats.run.file import write_run
from tests.analysis.closed_forms import bench, reflector, white_noise

SWEEP = reflector(0.0, -30.0, near=True, frequency_hz=np.linspace(9.8e9, 10.2e9, 32))
GATED = bench(analysis={"gate": "auto", "range_correction": "auto"})


def analysed(setup=None, **options):
    return labmts.analyze(labmts.Run(SWEEP, setup or bench()), **{"uncertainty": False} | options)


@pytest.mark.parametrize("off", [False, np.False_, "off"])
def test_false_switches_a_correction_off(off, recwarn):
    result = analysed(GATED, gate=off, range_correction=off, drift_correction=off)
    assert (result.gate_ns, result.range_corrected, result.corrections) == (None, False, ())
    assert not recwarn.list


def test_true_switches_a_correction_on():
    result = analysed(bench(analysis={"range_correction": "off"}), gate=True, range_correction=True)
    assert result.range_corrected
    assert result.gate_ns
    assert result.gate_ns == analysed(GATED).gate_ns


def test_gate_none_is_no_gate_and_a_script_that_meant_the_setups_is_told(recwarn):
    assert analysed(gate=None).gate_ns is None
    assert analysed(GATED, gate=...).gate_ns
    assert not recwarn.list
    with pytest.warns(UserWarning, match="gate=None switches off") as told:
        assert analysed(GATED, gate=None).gate_ns is None
    assert told[0].filename == __file__


def test_a_calibration_takes_gate_none_in_the_same_way(known):
    setup, trace = labmts.load_setup(known / "setup.toml"), known / "horn_to_horn.s2p"
    setup = setup.model_copy(update={"analysis": GATED.analysis})
    assert "gated" in labmts.friis(setup, source=trace).gain.source
    with pytest.warns(UserWarning, match="gate=None switches off"):
        assert "gated" not in labmts.friis(setup, source=trace, gate=None).gain.source


def test_a_script_of_the_first_release_that_passes_every_none_on_keeps_its_numbers():
    setup = bench(analysis={"range_correction": "auto"})
    run = labmts.Run(SWEEP, setup.model_copy(update={"horn": setup.horn.model_copy(update={"gain": 20.0})}))
    released = "setup gain design gate range_correction drift_correction background plate simulated parameter"
    passed_on = labmts.analyze(run, **dict.fromkeys([*released.split(), "simulated_hz", "simulated_phi_deg"]))
    plain = labmts.analyze(run)
    assert plain.range_corrected
    np.testing.assert_array_equal(passed_on.total_efficiency, plain.total_efficiency)
    assert passed_on.warnings == plain.warnings
    assert labmts.analyze(run, gain=False).total_efficiency is None
    assert not labmts.analyze(run, uncertainty=None).uncertainty


def test_none_goes_without_what_was_saved(tmp_path):
    write_run(path := tmp_path / "run.labmts", labmts.Run(SWEEP, bench()))
    empty = replace(SWEEP, s21=white_noise(SWEEP.s21.shape, 1e-14))
    labmts.save_analysis(labmts.analyze(path, gate="auto", background=empty, uncertainty=False))

    def made(**options):
        corrections = labmts.analyze(path, uncertainty=False, **options).corrections
        return {text.partition(":")[0] for text in corrections} - {"Range correction"}

    assert made() == made(saved=True) == {"Background", "Time gate"}
    assert made(gate=None) == {"Background"}
    assert made(background=None) == made(background=False) == {"Time gate"}
    assert made(saved=None) == made(saved=False) == set()


def test_true_is_no_file():
    with pytest.raises(labmts.InputError, match="background cannot be True"):
        analysed(background=True)
