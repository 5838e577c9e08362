from pathlib import Path

import pytest

from labmts.formats.config import save_design
from labmts.model.board.design import Design


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="session")
def small_design():
    """Builds a few strips at the paper's pitch, on its substrate."""

    def build(reactance_ohm=(-30.0, -100.0, -20.0, -45.0), cell=None, **board):
        count = len(reactance_ohm)
        sizes = {"length_mm": 4.28 * count, "width_mm": 20.0, "thickness_mm": 1.52, "permittivity": 3.0}
        return Design.model_validate(
            {
                "board": sizes | board,
                "goal": {"target_deg": -30.0, "band_ghz": (9.0, 11.0)},
                "cell": cell or {},
                "strips": {"count": count, "width_mm": 0.7, "reactance_ohm": reactance_ohm},
            }
        )

    return build


@pytest.fixture
def design_file(small_design, tmp_path):
    save_design(small_design(), tmp_path / "design.toml")
    return tmp_path / "design.toml"
