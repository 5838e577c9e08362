"""The options of an analysis as flags, made from `AnalysisOptions`."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from types import NoneType
from typing import Annotated, Any, Literal, get_origin

import typer

from labmts.model.options import AnalysisOptions, flag_of, mark_of
from labmts.model.processing import Flag
from labmts.model.tables import members

Command = Callable[..., None]


def _flag(option: str) -> inspect.Parameter:
    """A number, a switch or a choice of words is checked as it is typed. The rest pass on as text."""
    field, flag = AnalysisOptions.model_fields[option], flag_of(option)
    kind, *others = (member for member in members(field.annotation) if member is not NoneType)
    if others or not (kind in (bool, int, float) or get_origin(kind) is Literal):
        kind = str
    metavar = (mark_of(option, Flag) or Flag()).metavar or ("PATH" if field.annotation is Any else None)
    names = f"{flag}/--no-{flag[2:]}" if kind is bool else flag
    info = typer.Option(names, metavar=metavar, help=f"{field.description}.")
    annotation = Annotated[kind | None, info]  # type: ignore[valid-type]
    return inspect.Parameter(option, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_options(
    names: Collection[str] = tuple(AnalysisOptions.model_fields),
) -> Callable[[Command], Command]:
    """Put a flag for each of these options in place of a command's argument `options`.

    The command gets those that were given, as keywords for `analyze`.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            options = {name: value for name in names if (value := arguments.pop(name)) is not None}
            for name, value in options.items():
                if isinstance(value, float):
                    options[name] = value * (mark_of(name, Flag) or Flag()).unit
            command(**arguments, options=options)

        parameters: list[inspect.Parameter] = []
        for one in inspect.signature(command).parameters.values():
            own = one.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            parameters += map(_flag, names) if one.name == "options" else [own]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
        return with_flags

    return decorate
