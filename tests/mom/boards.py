"""A board small enough to solve densely in a moment."""

import numpy as np

from labmts.model.board.design import Design


def small_board(**tables):
    """Two wavelengths and 14 strips, with the given keys of each table replaced."""
    document = {
        "board": {"length_mm": 60.0, "width_mm": 90.0, "thickness_mm": 1.52, "permittivity": 3.0},
        "goal": {"target_deg": -35.0, "band_ghz": (9.7, 10.3)},
        "cell": {},
        "mesh": {"cells_along": 70, "cells_through": 3, "cells_per_strip": 3},
        "strips": {"count": 14, "width_mm": 0.7},
    }
    for name, keys in tables.items():
        document[name] |= keys
    count = document["strips"]["count"]
    document["strips"].setdefault("reactance_ohm", np.random.default_rng(1).uniform(-45, -18, count).tolist())
    return Design(**document)


DEFAULT_MESH = {"cells_along": None, "cells_through": None, "cells_per_strip": None}
