"""The numbers that a figure draws or a command prints, read back without their labels."""

import re

import numpy as np
import pytest
from matplotlib.collections import PolyCollection

_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def numbers(text):
    return [float(number) for number in _NUMBER.findall(text)]


def printed_rows(text, count):
    """The lines that hold `count` numbers."""
    return [row for row in map(numbers, text.splitlines()) if len(row) == count]


def unsaid(warnings, messages):
    """Those warnings that are not among the messages, however the lines are broken."""
    said = "".join(messages.split())
    return [warning for warning in warnings if "".join(warning.split()) not in said]


def lines(axes):
    """Each curve's x and y, by its name in the legend."""
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in axes.lines}


def bands(axes):
    """The x, the lower edge and the upper edge of each shaded interval."""
    found = []
    for shape in axes.collections:
        if isinstance(shape, PolyCollection):
            x, y = np.concatenate([path.vertices for path in shape.get_paths()]).T
            found.append(np.transpose([(at, y[x == at].min(), y[x == at].max()) for at in np.unique(x)]))
    return np.array(found)


def bars(axes):
    """The centres and the heights."""
    [drawn] = axes.containers
    return np.transpose([(bar.get_center()[0], bar.get_height()) for bar in drawn])


def rows(*values):
    """What `lines`, `bars` or one of the `bands` should be. A single number stands for a level line."""
    return pytest.approx(np.array(np.broadcast_arrays(*values), dtype=float), nan_ok=True)
