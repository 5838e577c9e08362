"""The method-of-moments predictor."""

from labmts.mom.copper.drawn import Copper
from labmts.mom.far_field import Currents, Prediction, predict
from labmts.mom.response import BoardResponse, LitBoard
from labmts.mom.turning import TurnedBoard

__all__ = ["BoardResponse", "Copper", "Currents", "LitBoard", "Prediction", "TurnedBoard", "predict"]
