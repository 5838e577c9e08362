import numpy as np
import pytest

from labmts.formats.config import load_design, load_setup
from labmts.formats.gain_file import load_gain
from labmts.workflows.importing import read_sweep


@pytest.fixture(scope="session")
def setup(known):
    return load_setup(known / "setup.toml")


@pytest.fixture(scope="session")
def design(known):
    return load_design(known / "design.toml")


@pytest.fixture(scope="session")
def gain(known):
    return load_gain(known / "truth.csv")


@pytest.fixture(scope="session")
def far(known):
    return read_sweep([known / "far"])


@pytest.fixture(scope="session")
def finite(known):
    return read_sweep([known / "finite.csv"])


@pytest.fixture(scope="session")
def true_curves(truth):
    return np.array([truth[f"{name}_efficiency"] for name in ("illumination", "total", "power")])


@pytest.fixture
def said():
    """Whether any warning of a result holds this text."""
    return lambda result, text: any(text in warning for warning in result.warnings)
