import numpy as np
import pytest

from labmts.model.result import Analysis
from tests.support import made_up


@pytest.fixture(scope="session")
def analysis():
    return made_up.plain_analysis()


@pytest.fixture(scope="session")
def prediction(analysis):
    return analysis.predicted


@pytest.fixture(scope="session")
def bare():
    """The least an analysis can hold: one frequency, two angles and nothing derived."""
    return Analysis(
        frequency_hz=np.array([1e10]), angle_deg=np.array([10.0, 20.0]), s21_db=np.array([[-40.0, -np.inf]])
    )
