"""--select NAME=VALUE, which chooses among the cases of a run."""

from typing import Annotated

import typer

from labmts.model.errors import InputError

SelectFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--select", metavar="NAME=VALUE", help="Keep the cases with this condition; may be repeated."
    ),
]
AtFlag = Annotated[
    float | None,
    typer.Option("--at-ghz", help="The frequency of the table of beams. By default the middle of the band."),
]


def parse_select(words: list[str] | None) -> dict[str, str]:
    select: dict[str, str] = {}
    for word in words or ():
        name, mark, value = (part.strip() for part in word.partition("="))
        if not (name and mark and value):
            raise InputError(f"--select {word} should be a name and a value, as in --select state=4.")
        if select.setdefault(name, value) != value:
            raise InputError(f"--select gives {name} two values, and no case has both: give one.")
    return select
