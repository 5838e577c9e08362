"""The method-of-moments predictor."""

from labmts.mom.copper.drawn import Copper
from labmts.mom.far_field import Currents, Prediction, predict
from labmts.mom.response import BoardResponse, LitBoard

__all__ = ["BoardResponse", "Copper", "Currents", "LitBoard", "Prediction", "predict"]
