"""labmts align."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labmts.cli.commands.measuring import LogOption, SetupFile
from labmts.cli.output import JsonFlag, YesFlag, messages, print_json, results, warn

if TYPE_CHECKING:
    from rich.live import Live

    from labmts.workflows.live.aligning import Alignment

app = typer.Typer()

_BAR_CELLS, _BAR_DB = 40, 2.0


class _Meter:
    """A bar that is redrawn on a terminal, and elsewhere a line whenever the advice changes."""

    def __init__(self, live: "Live") -> None:
        self._live, self._advice = live, ""

    def __call__(self, state: "Alignment") -> None:
        from rich.text import Text

        assert state.tipping is not None
        tipping = state.tipping
        if not self._advice:
            if state.zero:
                messages.print(state.zero.advice)
            warn(state.warnings)
            messages.print(f"The arm stays at {state.angle_deg:g}°. Press Ctrl-C when you are done.")
        levels = f"{tipping.level_db:.2f} dB, peak {tipping.peak_db:.2f} dB"
        if messages.is_terminal:
            filled = round(_BAR_CELLS * max(1 - (tipping.peak_db - tipping.level_db) / _BAR_DB, 0))
            colour = "green" if tipping.upright else "yellow"
            bar = (f"{'#' * filled:.<{_BAR_CELLS}}| ", colour)
            self._live.update(Text.assemble(bar, (levels, "bold"), f"\n{tipping.advice}"))
            self._live.start(refresh=True)
            self._live.refresh()
        elif tipping.advice != self._advice:
            messages.print(f"{levels}. {tipping.advice}", soft_wrap=True)
        self._advice = tipping.advice


@app.command()
def align(
    setup: SetupFile,
    angle: Annotated[
        float | None, typer.Option(metavar="DEG", help="Where the beam should be; by default the target.")
    ] = None,
    design: Annotated[
        Path | None, typer.Option(help="The sample's design, which says where its beam should peak.")
    ] = None,
    seconds: Annotated[float, typer.Option(help="How long to show the level.")] = 600.0,
    yes: YesFlag = False,
    log: LogOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check the arm's zero on the beam, then show a live level while you set the sample upright."""
    from rich.live import Live

    from labmts.cli.progress import show_progress
    from labmts.cli.prompts import terminal_confirm
    from labmts.workflows.live import aligning

    live = Live(console=messages, auto_refresh=False, transient=True)
    try:
        with show_progress() as on_event:
            state = aligning.align(
                setup,
                confirm=terminal_confirm(yes),
                angle_deg=angle,
                design=design,
                seconds=seconds,
                on_reading=_Meter(live),
                on_event=on_event,
                log=log,
            )
    finally:
        live.stop()
    if as_json:
        print_json(asdict(state))
        return
    if state.zero:
        results.print(f"Zero: {state.zero.advice}", soft_wrap=True)
    if not (state.tipping and state.tipping.peak_found):
        results.print("Lean: not found, because the level never passed through a peak.")
        return
    results.print(f"Lean: {state.tipping.advice}", soft_wrap=True)
    if state.tipping.upright:
        results.print(f"The setup may now say uncertainty.lean_deg = {state.tipping.lean_deg / 2:.2f}.")
