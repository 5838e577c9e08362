"""How data print, and turn into tables and figures.

The work is done in `labmts.notebook`, which is imported on first use. So the data here stay plain, and load
neither pandas nor matplotlib.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Brief:
    """Prints in a few lines, and shows as a table in a notebook."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "__repr__" not in vars(cls):  # or `dataclass` would write one that prints every array
            cls.__repr__ = Brief.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        from labmts.notebook.summaries import summary

        return summary(self).text()

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        from labmts.notebook.summaries import summary

        return summary(self).html()


class Shown(Brief):
    """What runs, sweeps, results, sets, gains, designs, setups and diagnoses have in common.

    Each prints in a few lines, and shows as a table in a notebook. [Python](python.md) lists the tables and
    the figures of each.
    """

    def to_frame(self, name: str | None = None) -> "DataFrame":
        """Make a pandas table, with one row for each observation and the unit in each column's name.

        Parameters
        ----------
        name
            Which table, such as "patterns". By default the main one.

        Returns
        -------
        DataFrame
            A copy of the numbers. Its `attrs["warnings"]` holds the warnings that go with them.

        Raises
        ------
        InputError
            If there is no such table. The message lists those that there are.
        """
        from labmts.notebook.frames import frame

        return frame(self, name)

    def plot(self, name: str | None = None, **options: Any) -> "Figure":
        """Draw a figure, in the style of the report.

        Parameters
        ----------
        name
            Which figure, such as "efficiencies" or "patterns". By default the main one.
        **options
            The frequencies, limits, curves, labels and size: the fields of `FigureOptions`.

        Returns
        -------
        Figure
            Matplotlib's. It shows itself in a notebook, and elsewhere has `show()` and `savefig()`.

        Raises
        ------
        InputError
            If there is no such figure, or an option is out of range. The message lists the figures.
        TypeError
            If an option has another name than those.
        """
        from labmts.notebook.plots import plot

        return plot(self, name, options)
