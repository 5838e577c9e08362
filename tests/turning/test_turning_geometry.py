import pytest
from pydantic import ValidationError

from labmts.model.setup import Geometry

RANGES = {"tx_range_m": 2.0, "rx_range_m": 2.0}


@pytest.mark.parametrize(
    ("keys", "tx_deg", "rx_deg"),
    [
        ({"tx_deg": 20}, [20, 20], [-10, 170]),
        ({"motion": "sample"}, [-10, 170], [-10, 170]),
        ({"motion": "sample", "separation_deg": 30}, [5, 185], [-25, 155]),
        ({"motion": "sample", "separation_deg": -30}, [-25, 155], [5, 185]),
    ],
)
def test_where_the_horns_stand_at_each_angle(keys, tx_deg, rx_deg):
    tx, rx = Geometry(**RANGES, **keys).horn_angles_deg([-10, 170])
    assert (tx.tolist(), rx.tolist()) == (tx_deg, rx_deg)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"separation_deg": 30}, 'add motion = "sample"'),
        ({"motion": "sample", "tx_deg": 15}, "tx_deg changes as the sample turns"),
        ({"motion": "sample", "diagonal": RANGES}, "no diagonal pass"),
    ],
)
def test_a_key_of_the_other_motion_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Geometry(**RANGES, **keys)
