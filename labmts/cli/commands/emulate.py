"""labmts emulate."""

import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from labmts.cli.output import JsonFlag, messages, print_json, warn

app = typer.Typer()


@app.command()
def emulate(
    setup: Annotated[Path | None, typer.Argument(help="The bench to emulate; by default the demo's.")] = None,
    scene: Annotated[
        str, typer.Option(help="Between the horns: sample, background, plate or friis.")
    ] = "sample",
    vna_port: Annotated[int | None, typer.Option(min=0, max=65535, help="By default any free one.")] = None,
    stage_port: Annotated[int | None, typer.Option(min=0, max=65535, help="By default any free one.")] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(help="Suffer this once, such as vna-drop or stage-stall. May be repeated."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Serve an emulated VNA and stage to other programs on this computer, until Ctrl-C."""
    import tomlkit

    from labmts.workflows.live.emulation import connection_tables, serve_emulators

    with serve_emulators(setup, scene=scene, vna_port=vna_port, stage_port=stage_port) as bench:
        for name in fault or ():
            bench.inject(name)
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            if json:
                print_json(connection_tables(bench))
            else:
                print(tomlkit.dumps(connection_tables(bench)))
            sys.stdout.flush()
            messages.print(f"Serving the {scene} scene, with the arm at {bench.arm_deg:g}°. Ctrl-C ends it.")
            reported = 0
            while True:
                time.sleep(0.2)
                collisions = bench.collisions
                warn(collisions[reported:])
                reported = len(collisions)
        signal.signal(signal.SIGTERM, previous)
