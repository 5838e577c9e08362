"""What a controller says about itself: whether it is an emulator, and which device it is."""

import pytest

from labmts.drivers.protocols import is_emulated, serial_number
from labmts.model.errors import InstrumentError

NUMBERED = ("esp300", "zaber", "thorlabs")
IDENTITIES = {  # stored runs and position files hold these
    "vxm": "Velmex VXM 2.31",
    "esp300": "Newport ESP301 Version 3.0.1 6/1/99",
    "smc100": "Newport SMC100 URS75BCC_EMULATED",
    "zaber": "Zaber device 50000",
    "grbl": "GRBL 1.1h.20190830",
    "gs232": "GS-232 rotator",
    "rotctld": "rotctld, Emulated rotator",
    "thorlabs": "Thorlabs K10CR1",
}


@pytest.mark.parametrize("real", [False, True])
def test_only_the_controllers_word_makes_it_an_emulator(bench_of, stage_of, stage_family, real):
    bench = bench_of(stage={"driver": stage_family})
    bench.stage.passes_for_real, bench.stage.serial_number = real, "654321"
    stage = stage_of(bench)
    assert is_emulated(stage) == stage.emulated == (not real)
    assert stage.identity == IDENTITIES[stage_family]
    assert serial_number(stage)[-6:] == ("654321" if stage_family in NUMBERED else "")


def test_a_stage_of_another_package_is_real_and_has_no_number():
    assert (is_emulated(object()), serial_number(object())) == (False, "")


def test_another_device_of_the_same_model_is_refused_on_reconnecting(bench_of, stage_of):
    bench = bench_of(stage={"driver": "zaber"})
    bench.stage.serial_number = "100001"
    stage = stage_of(bench)
    bench.stage.serial_number = "654321"
    with pytest.raises(InstrumentError, match="now number 654321, but it was 100001"):
        stage.reconnect()
