"""The transmitter is in the way once in every turn, by whichever number the stage calls that angle."""

import pytest

from labmts.acquisition.planning.plan import make_plan
from labmts.emulators.bench import EmulatedBench
from labmts.model.errors import InputError
from tests.support.fake_bench import FakeBench, Person, oblique_setup, rules_of
from tests.support.marked_bench import MarkedChamber, small_setup

WIDE = {"limits_deg": (-400, 400)}


@pytest.mark.parametrize("centre_deg", [-340, 20, 380])
def test_the_arm_neither_stops_nor_passes_there_unasked(centre_deg):
    rules = rules_of(stage=WIDE)
    with pytest.raises(InputError, match=rf"blind zone \({centre_deg - 8}° to {centre_deg + 8}°\)"):
        rules.check_stop(centre_deg + 7, "main")
    assert rules.parking_deg(centre_deg + 1) == centre_deg + 8
    assert rules.parking_deg(centre_deg - 1) == centre_deg - 8
    bench, person = FakeBench(centre_deg - 10, stage=WIDE), Person()
    bench.arm.go_to(centre_deg + 10, person.operator)
    assert person.asked == ["clear_way", "put_back"]


@pytest.mark.parametrize(
    ("from_deg", "to_deg", "crosses"),
    [(28, 372, False), (170, 190, False), (-332, 12, False), (30, 390, True), (-350, 390, True)],
)
def test_the_way_round_the_back_is_free(from_deg, to_deg, crosses):
    assert rules_of(stage=WIDE).route(from_deg, to_deg, "main").enters_blind_zone is crosses


def test_an_overshoot_stops_short_of_the_zone_on_the_next_turn():
    assert rules_of(stage=WIDE | {"approach": "above"}).route(300, 371.5, "main").stops_deg == (372, 371.5)


def test_a_plan_from_0_to_360_leaves_out_a_transmitter_at_minus_30():
    geometry = {"tx_deg": -30, "diagonal": None}
    plan = make_plan(oblique_setup(geometry=geometry, plan={"span_deg": (0, 360)}))
    assert set(range(0, 361, 10)) - set(plan.angles_deg) == {330}
    assert [(leg.angles_deg[0], leg.angles_deg[-1]) for leg in plan.legs] == [(0, 320), (340, 360)]


def test_the_emulator_judges_the_next_turn_too():
    with EmulatedBench(small_setup(stage=WIDE), MarkedChamber()) as emulated:
        for angle_deg in (-300, -357, -380):
            emulated.stage.mechanism.move(angle_deg, 1)
        assert [line.split(",")[0] for line in emulated.collisions] == [
            "The arm stopped at -357°",
            "The arm crossed the transmitter",
        ]
