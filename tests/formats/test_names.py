"""An angle in a name is read rightly, or refused with the --names pattern that settles it."""

import pytest

from labmts.formats.choices import ChoiceError
from labmts.model.errors import InputError
from labmts.workflows.importing import read_cases


@pytest.fixture
def read(tmp_path):
    """For each case, the angle of each of its files. S21 holds the file's place among the names."""

    def read(names, /, **options):
        for place, name in enumerate(names.split(), 1):
            path = tmp_path / f"{name}.s2p"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"# GHz S RI R 50\n8 0 0 {place} 0 {place} 0 0 0\n", encoding="utf-8")
        found = {}
        for case in read_cases(tmp_path, **options):
            sweep = case.run.sweep
            angles = [None] if sweep.angle_deg is None else sweep.angle_deg.tolist()
            for place, angle in zip(sweep.s21[0].real, angles, strict=True):
                found[place] = (*sweep.conditions.values(), angle) if sweep.conditions else angle
        return [found.get(place + 1) for place in range(len(names.split()))]

    return read


@pytest.mark.parametrize(
    ("names", "angles"),
    [
        ("a_1E+01 a_2.5e1 a_-3e+1 a_5e-1 a_4e1", [10, 25, -30, 0.5, 40]),
        ("t_0p5236rad t_m1.0472_rad t_0rad", [30, -60, 0]),
        ("t_0.25pi t_-0.5pi", [45, -90]),
        ("t_523.6mrad t_0mrad", [30, 0]),
        ("n30 n15 0 p15 30", [-30, -15, 0, 15, 30]),
        ("30- 15- 0 15+ 30", [-30, -15, 0, 15, 30]),
        ("a_0000 a_0030 a_0090", [0, 30, 90]),
        ("a_5V_10deg a_5V_20deg", [10, 20]),
        ("20250611_093012_10 20250611_093047_20", [10, 20]),
        ("10deg_093012 20deg_093047", [10, 20]),
    ],
)
def test_plain_names_are_read(read, names, angles):
    assert read(names) == pytest.approx(angles)


@pytest.mark.parametrize(
    ("names", "pattern", "meaning"),
    [
        ("30L 30R 0 60L", "{angle}{sign:-L+R}", [-30, 30, 0, -60]),
        ("cw30 ccw30 cw60", "{sign:-ccw+cw}{angle}", [30, -30, 60]),
        ("left/30 right/30 right/60", "{sign:-left+right}/{angle}", [-30, 30, 60]),
        ("n30 n15", "{angle}", [-30, -15]),
        ("az_2d5 az_5 az_m2d5", "az_{angle}", [2.5, 5, -2.5]),
        ("a_m1_8deg a_0_0deg a_1_8deg", "a_{angle}deg", [-1.8, 0, 1.8]),
        ("a_-1_8deg a_1_8deg a_3_6deg a_9deg", "a_{angle}deg", [-1.8, 1.8, 3.6, 9]),
        ("a_1_8 a_3_6 a_5_4", "a_{angle}", [1.8, 3.6, 5.4]),
        ("theta_0.5236 theta_1.0472", "theta_{angle_rad}", [30, 60]),
        ("theta_rad_0 theta_rad_0.5236", "theta_rad_{angle_rad}", [0, 30]),
        ("plate_0deg mts_30deg mts_40deg", "{series}_{angle}deg", [("plate", 0), ("mts", 30), ("mts", 40)]),
        ("a_5V_10deg a_6V_20deg", "a_{bias}V_{angle}deg", [("5", 10), ("6", 20)]),
        ("el10_az0 el10_az5 el20_az5", "el{elevation}_az{angle}", [("10", 0), ("10", 5), ("20", 5)]),
        ("a_1.5V a_2.5V", "a_{bias}V", [("1.5", None), ("2.5", None)]),
        ("Vb_1 Vb_12", "Vb_{vb}", [("1", None), ("12", None)]),
        ("t_0930 t_0945", "t_{state}", [("0930", None), ("0945", None)]),
    ],
)
def test_doubtful_names_are_refused_with_the_pattern_that_settles_them(read, names, pattern, meaning):
    with pytest.raises(ChoiceError) as refusal:
        read(names)
    assert refusal.value.options == {"names": f"{pattern}.s2p"}
    assert read(names, **refusal.value.options) == meaning


@pytest.mark.parametrize(
    "names",
    [
        "t_09-30-12 t_09-30-47",
        "t_9h30 t_9h45",
        "t_09.30 t_09.45 t_10.00",
        "2025-06-11 2025-06-12",
        "1718000000 1718000035",
        "V0 V5",
        "a_1V5 a_3V3",
        "a_10cm a_20cm",
        "state1 state7",
    ],
)
def test_what_is_no_angle_is_not_taken_for_one(read, names):
    with pytest.raises(ChoiceError, match="found no angle"):
        read(names)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{angle.s2p", "brace without its partner"),
        ("{angle}_{angle_rad}.s2p", "two angles"),
        ("{sign:-L+R}{state}.s2p", "no {angle}"),
        ("{my state}.s2p", "a field is one word"),
        ("b_{angle}.s2p", "No file matches"),
        ("a_*.s2p", "no angle to tell them apart"),
    ],
)
def test_a_faulty_pattern_is_explained(read, pattern, message):
    with pytest.raises(InputError, match=message):
        read("a_10 a_20", names=pattern)
