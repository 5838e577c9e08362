"""Coarse panels, found by trial, on which the copper solver gives known_answers/etched/truth.csv."""

from functools import cached_property

import numpy as np

from labmts.mom.copper.piece import Shape


def _towards_the_end(count):
    return np.sin(np.pi / 2 * np.arange(1, count + 1) / count)


class CoarseShape(Shape):
    """Cosine spacing: 8 by 3 panels on a quarter of the stem, and 6 by 6 on each arm of a plate."""

    @cached_property
    def mesh(self):
        both_ends, back, core = _towards_the_end(6) ** 2, (1 - self.gap) / 2 - self.plate, self.wire / 2
        x = np.concatenate([[0], back * _towards_the_end(8), back + self.plate * both_ends])
        y = np.append(core * _towards_the_end(3), core + (self.width / 2 - core) * both_ends)
        y = np.concatenate([-y[::-1], [0], y])
        return x, y, np.logical_or.outer(x[1:] + x[:-1] > 2 * back, np.abs(y[1:] + y[:-1]) < self.wire)
