"""The entry point. Command modules import their workflows lazily, so that --help is quick."""

import importlib
import io
import pkgutil
import sys
from itertools import chain
from typing import Annotated, Any

import typer
from rich.text import Text
from typer.core import TyperGroup

from labmts._version import __version__
from labmts.cli import commands
from labmts.cli.output import messages
from labmts.model.errors import InputError, LabmtsError

_NO_MEMORY = "This needs more memory than the computer has free: use fewer angles or frequencies."
_PANELS = {
    "Start": ("demo", "init", "gui"),
    "Measure": ("check", "friis", "align", "measure", "jog", "home", "zero", "emulate"),
    "Analyse": ("import", "show", "gain", "analyze", "diagnose", "compare", "export"),
    "Design": ("predict", "design", "tolerance", "cell", "layout", "study"),
}


def _show_switches_bare(command: Any, ctx: Any) -> None:
    """Typer's help would print <bool> beside a flag that takes no value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _show_switches_bare(inner, ctx)


class _InOrderOfWork(TyperGroup):
    """Lists the commands in --help as the job uses them, and takes either spelling of `analyze`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _show_switches_bare(self, ctx)
        return super().parse_args(ctx, args)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return super().get_command(ctx, "analyze" if cmd_name == "analyse" else cmd_name)

    def list_commands(self, ctx: Any) -> list[str]:
        for panel, names in _PANELS.items():
            for name in names:
                setattr(self.commands[name], "rich_help_panel", panel)  # noqa: B010 - typer's commands only
        return list(dict.fromkeys([*chain(*_PANELS.values()), *self.commands]))


app = typer.Typer(
    cls=_InOrderOfWork, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)

for module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"labmts {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Measure, analyse, predict and design metasurface reflectors. Start with `labmts demo`."""


def main(arguments: list[str] | None = None) -> None:
    """Exit 2 on bad input and 3 on an instrument fault, with a message and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no λ
    try:
        app(arguments, prog_name="labmts")
    except MemoryError:
        messages.print(Text.assemble(("Error: ", "bold red"), _NO_MEMORY))
        sys.exit(InputError.exit_code)
    except (LabmtsError, OSError) as error:
        messages.print(Text.assemble(("Error: ", "bold red"), str(error)))
        sys.exit(error.exit_code if isinstance(error, LabmtsError) else InputError.exit_code)
