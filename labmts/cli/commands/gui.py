"""labmts gui."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def gui(
    files: Annotated[list[Path] | None, typer.Argument(help="A setup, a design or runs to open.")] = None,
) -> None:
    """Open the operator's window. With no hardware, it runs on the emulators."""
    from labmts.gui.launch import run_window

    raise typer.Exit(run_window(files or ()))
