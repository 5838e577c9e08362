"""Every emulated device and its variants, and a bench that serves any pair of them."""

import math
from dataclasses import dataclass, field
from unittest.mock import patch

from labmts.emulators import families
from labmts.emulators.bench import EmulatedBench
from labmts.emulators.stages.grbl import EmulatedFluidNc
from labmts.emulators.vnas.anritsu import EmulatedVectorStar
from labmts.emulators.vnas.named_traces import EmulatedNewerPna, EmulatedOlderPna, EmulatedZva
from labmts.emulators.vnas.numbered_traces import EmulatedOlderEna
from tests.support.marked_bench import MarkedChamber, honest_operator, small_setup


@dataclass(frozen=True)
class Device:
    """`traits` are attributes of its emulator, and `keys` belong in its table of the setup."""

    driver: str
    emulator: type | None = None
    traits: dict = field(default_factory=dict)
    keys: dict = field(default_factory=dict)

    def served(self, usual):
        family = self.emulator or usual[self.driver]
        return patch.dict(usual, {self.driver: type(family.__name__, (family,), dict(self.traits))})

    def __str__(self):
        return " ".join([self.emulator.__name__ if self.emulator else self.driver, *self.traits, *self.keys])


VNAS = (
    *map(Device, families.VNAS),
    Device("pna", EmulatedOlderPna),
    Device("pna", EmulatedNewerPna),
    Device("ena", EmulatedOlderEna, keys={"averages": 2}),
    Device("rohde-schwarz", EmulatedZva),
    Device("anritsu", EmulatedVectorStar),
)
STAGES = (
    *map(Device, families.STAGES),
    Device("grbl", traits={"homes_downwards": True}),
    Device("grbl", traits={"options": "VZH"}),
    Device("grbl", EmulatedFluidNc),
    Device("esp300", traits={"home_reading_deg": 12.5}),
    Device("rotctld", traits={"model": 603}, keys={"zero_offset_deg": 180.0}),
    Device("thorlabs", keys={"units_per_deg": 1919.64186}),
    Device("thorlabs", keys={"units_per_deg": 75093.33}),
    Device("zaber", keys={"gear_ratio": 2.0}),
    Device("vxm", keys={"zero_offset_deg": -60.0}),
)


class WatchedBench(EmulatedBench):
    """Judges the arm by its true angle. The home switch may lie in the blind zone, once the way is clear.

    `intrusion_deg` is how far an injected fault took the arm into a blind zone that was not clear.
    """

    def __init__(self, vna, stage, /, **tables):
        own = {"vna": {"driver": vna.driver} | vna.keys, "stage": {"driver": stage.driver} | stage.keys}
        tables |= {name: tables.get(name, {}) | keys for name, keys in own.items()}
        if stage.traits.get("model"):  # it counts from 0 to 360
            tables["stage"]["zero_offset_deg"] *= -tables["stage"].get("sign", 1)
        super().__init__(small_setup(**tables), MarkedChamber())
        self.devices, self.intrusion_deg, self.stops_on_the_switch = (vna, stage), 0.0, 0

    def __enter__(self):
        with self.devices[0].served(families.VNAS), self.devices[1].served(families.STAGES):
            return super().__enter__()

    def __str__(self):
        return " and ".join(map(str, self.devices))

    def operator(self, prompt):
        """Obeys, and sees whether a horn that is put in its place would strike the arm."""
        answer = honest_operator(self)(prompt)
        if (
            prompt.kind in ("put_back", "layout", "scene", "transmitter")
            and self._depth_deg(self.arm_deg) > 0.05
        ):
            self._collisions.append(f"The horns were placed with the arm at {self.arm_deg:g}°.")
        return answer

    def measure(self, frequency_hz):
        if self.way_clear:
            self._collisions.append("A sweep was taken while the transmitter was moved away.")
        return super().measure(frequency_hz)

    def _depth_deg(self, arm_deg):
        geometry = self.geometry
        return geometry.of(self.chamber.layout).blind_deg - abs(
            math.remainder(arm_deg - geometry.tx_deg, 360)
        )

    def _judge_travel(self, start, end, faulted):
        is_clear = self.way_clear or self.setup.geometry.may_cross_blind_zone
        depth_deg = self._depth_deg(self.stage_settings.arm_deg(end))
        if faulted and not is_clear:
            self.intrusion_deg = max(self.intrusion_deg, depth_deg)
        on_the_switch = end == 0 and is_clear and depth_deg > 0
        self.stops_on_the_switch += on_the_switch
        super()._judge_travel(start, end, faulted or on_the_switch)
