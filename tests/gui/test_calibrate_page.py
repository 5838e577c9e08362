"""The Calibrate page's methods, on traces whose gains are known in closed form."""

import numpy as np
import pytest

from labmts.formats.gain_file import load_gain
from labmts.formats.run.file import write_run
from labmts.model.sweep import Run
from tests.analysis import closed_forms

F = np.linspace(8e9, 12e9, 101)


def write_link(path, first_dbi, second_dbi, echo=0.0):
    """2.4 m between the apertures, and the setup's phase centres."""
    range_m, wavelength = 2.4 + 2 * np.interp(F, [8e9, 12e9], [0.07, 0.15]), closed_forms.C / F
    s21 = 10 ** ((first_dbi + second_dbi) / 20) * wavelength / (4 * np.pi * range_m)
    s21 = s21 * (closed_forms.delayed(9, F) + echo * closed_forms.delayed(16, F))
    rows = (f"{hz} 0 0 {s.real} {s.imag} {s.real} {s.imag} 0 0\n" for hz, s in zip(F, s21, strict=True))
    path.write_text("# Hz S RI R 50\n" + "".join(rows), encoding="utf-8")
    return path


def saved_gain(user, name):
    user.wait(lambda: user.session.form.last_valid.horn.gain == user.folder / name)
    return load_gain(user.folder / name)


def test_each_method_finds_the_gain(user):
    page, folder = user.turn_to("Calibrate"), user.folder
    user.pick(page.gate, "Automatic")
    user.click(page.from_file)
    user.give_file(write_link(folder / "wall.s2p", 19, 19, echo=0.2))
    gain = saved_gain(user, "gain.csv")
    assert gain.gated
    assert gain.gain_dbi == pytest.approx(19, abs=0.02)

    user.pick(page.gate, "Off")
    user.pick(page.method, "Three antennas")
    assert not page.measure.isVisible()
    user.click(page.work_out)
    assert "needs a file for “A and B”" in user.told
    for name, gains in {"A and B": (20, 17), "A and C": (20, 12), "B and C": (17, 12)}.items():
        user.type(page.files[name], write_link(folder / f"{name}.s2p", *gains).name)
    user.type(page.output, "three.csv")
    user.click(page.work_out)
    gain = saved_gain(user, "three.csv")
    assert (gain.gain_dbi, gain.other_gain_dbi) == (pytest.approx(20), pytest.approx(17))

    user.pick(page.method, "Substitution")
    user.type(page.files["Known horn"], "A and C.s2p")
    user.type(page.files["Unknown horn"], "A and B.s2p")
    user.click(page.work_out)
    assert "needs the known horn's gain" in user.told
    user.type(page.known, 12)
    user.type(page.output, "swapped.csv")
    user.click(page.work_out)
    assert saved_gain(user, "swapped.csv").gain_dbi == pytest.approx(17)

    write_run(folder / "plate.labmts", Run(closed_forms.metal_plate(), closed_forms.bench(), "plate"))
    user.pick(page.method, "Metal plate")
    user.type(page.files["Plate's sweep"], "plate.labmts")
    user.type(page.output, "plate.csv")
    user.click(page.work_out)
    assert saved_gain(user, "plate.csv").gain_dbi == pytest.approx(closed_forms.GAIN_DBI, abs=0.05)
