"""The options of an analysis or of a figure as flags, made from their definitions."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from types import NoneType
from typing import Annotated, Any, Literal, get_origin

import typer

from labmts.model.errors import InputError
from labmts.model.settings.figures import FigureOptions
from labmts.model.settings.options import AnalysisOptions, Options, flag_of, mark_of
from labmts.model.settings.processing import Flag
from labmts.model.tables import members

Command = Callable[..., None]
_FIGURES_PANEL = "Figures"
FigureFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--figure",
        metavar="NAME",
        help="Draw only this figure, such as efficiencies, rcs, polar or currents; may be repeated.",
        rich_help_panel=_FIGURES_PANEL,
    ),
]


def _flag(among: type[Options], option: str) -> inspect.Parameter:
    """A number, a switch or a choice of words is checked as it is typed. The rest pass on as text."""
    field, flag = among.model_fields[option], flag_of(option, among)
    kind, *others = (member for member in members(field.annotation) if member is not NoneType)
    if others or not (kind in (bool, int, float) or get_origin(kind) is Literal):
        kind = str
    metavar = (mark_of(option, Flag, among) or Flag()).metavar or (
        "PATH" if field.annotation is Any else None
    )
    names = f"{flag}/--no-{flag[2:]}" if kind is bool else flag
    panel = _FIGURES_PANEL if among is FigureOptions else None
    info = typer.Option(names, metavar=metavar, help=f"{field.description}.", rich_help_panel=panel)
    annotation = Annotated[kind | None, info]  # type: ignore[valid-type]
    return inspect.Parameter(option, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def option_from_text(flag: str, text: str) -> tuple[str, Any]:
    """The keyword and the value of an analysis's option, from its flag without the dashes."""
    names = {flag_of(name)[2:]: name for name in AnalysisOptions.model_fields}
    if (name := names.get(flag.lstrip("-").replace("_", "-"))) is None:
        raise InputError(f"An analysis has no option {flag!r}. Choose from: {', '.join(names)}.")
    unit = (mark_of(name, Flag) or Flag()).unit
    return name, text if unit == 1 else unit * AnalysisOptions.of(**{name: text}).given[name]


def with_options(
    names: Collection[str] = tuple(AnalysisOptions.model_fields),
    among: type[Options] = AnalysisOptions,
    argument: str = "options",
) -> Callable[[Command], Command]:
    """Put a flag for each of these options in place of a command's `argument`.

    The command gets those that were given, as keywords for `analyze` or `plot`.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            options = {name: value for name in names if (value := arguments.pop(name)) is not None}
            for name, value in options.items():
                if isinstance(value, float):
                    options[name] = value * (mark_of(name, Flag, among) or Flag()).unit
            command(**arguments, **{argument: options})

        parameters: list[inspect.Parameter] = []
        for one in inspect.signature(command).parameters.values():
            own = one.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            parameters += [_flag(among, name) for name in names] if one.name == argument else [own]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
        return with_flags

    return decorate


with_figure_options = with_options(tuple(FigureOptions.model_fields), FigureOptions, "figure_options")
