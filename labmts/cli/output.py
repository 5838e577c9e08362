"""Results go to standard output; progress and messages to standard error."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

# Markup is off so that a file or sample name with [brackets] prints as it is.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ForceFlag = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
YesFlag = Annotated[bool, typer.Option("--yes", "-y", help="Answer the operator's prompts with yes.")]


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        messages.print(Text.assemble(("Warning: ", "yellow"), warning))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def _json_pieces(document: Mapping[str, Any]) -> Iterator[str]:
    """The `cases` go last and one at a time: as Python's lists, a large set would take gigabytes."""
    cases = document.get("cases")
    if not (isinstance(cases, list) and cases):
        yield json.dumps(_plain(document), allow_nan=False)
        return
    rest = {key: value for key, value in document.items() if key != "cases"}
    yield json.dumps(_plain(rest | {"cases": []}), allow_nan=False).removesuffix("]}")
    for index, case in enumerate(cases):
        yield ", " * bool(index) + json.dumps(_plain(case), allow_nan=False)
    yield "]}"


def print_json(document: Mapping[str, Any]) -> None:
    """Strict JSON: arrays become lists, and NaN or infinity becomes null."""
    for piece in _json_pieces(document):
        print(piece, end="")
    print()
