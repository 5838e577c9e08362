"""Serve the emulated instruments to other programs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from labmts.emulators.bench import EmulatedBench
from labmts.formats.config import as_setup
from labmts.model.errors import InputError
from labmts.model.instruments import EMULATOR, StageSettings, VnaSettings
from labmts.model.setup import Scene, Setup
from labmts.workflows.demo import demo_setup

__all__ = ["connection_tables", "serve_emulators"]


@contextmanager
def serve_emulators(
    setup: str | Path | Setup | None = None,
    *,
    scene: str = "sample",
    vna_port: int | None = None,
    stage_port: int | None = None,
) -> Iterator[EmulatedBench]:
    """Emulate the setup's families of instruments on 127.0.0.1, whatever addresses it gives them.

    Parameters
    ----------
    setup
        A setup, or its file. By default the demo's.
    scene
        What stands in the chamber: "sample", "background", "plate" or "friis".
    vna_port, stage_port
        TCP ports. By default the setup's, if that is on this computer, or else any free one.

    Yields
    ------
    EmulatedBench
        In a `with` statement. Its `vna_settings`, `stage_settings` and `surface_settings` hold
        the addresses.

    Raises
    ------
    InputError
        If the setup or the scene is wrong, or a port is in use.
    """
    scenes: dict[str, Scene] = {name: name for name in get_args(Scene)}
    if scene not in scenes:
        raise InputError(f"There is no scene {scene!r}. Choose from {', '.join(scenes)}.")
    setup = demo_setup() if setup is None else as_setup(setup)
    vna = setup.vna or VnaSettings(resource=EMULATOR)
    stage = setup.stage or StageSettings(port=EMULATOR)
    surface = setup.surface
    emulated = {
        "vna": vna.model_copy(update={"resource": EMULATOR}),
        "stage": stage.model_copy(update={"port": EMULATOR}),
        "surface": surface and surface.model_copy(update={"port": EMULATOR}),
    }
    with EmulatedBench(
        setup.model_copy(update=emulated),
        unattended=True,
        vna_port=_local_port(vna.resource) if vna_port is None else vna_port,
        stage_port=_local_port(stage.port) if stage_port is None else stage_port,
        surface_port=_local_port(surface.port) if surface else 0,
    ) as bench:
        assert bench.vna is not None
        bench.chamber.scene, bench.way_clear = scenes[scene], True
        bench.vna.panel.update(
            start_hz=float(f"{vna.start_ghz}e9"),
            stop_hz=float(f"{vna.stop_ghz}e9"),
            points=vna.points,
            rf_on=True,
        )
        bench.measure(bench.vna.frequency_hz)  # the board is solved now, not within a client's time-out
        yield bench


def connection_tables(bench: EmulatedBench) -> dict[str, dict[str, Any]]:
    """The keys that another setup needs, in order to reach this bench."""
    assert bench.vna_settings is not None
    assert bench.stage_settings is not None
    stage, surface = bench.stage_settings, bench.surface_settings
    keys = {"units_per_deg", "axis", "address", "gear_ratio", "sign", "zero_offset_deg", "poll_s"}
    if bench.stage is None:
        keys = {"position_file"}
    return {
        "vna": {"resource": bench.vna_settings.resource},
        "stage": {"driver": stage.driver}
        | ({} if bench.stage is None else {"port": stage.port})
        | stage.model_dump(mode="json", include=keys, exclude_defaults=True),
    } | ({"surface": {"driver": surface.driver, "port": surface.port}} if bench.surface and surface else {})


def _local_port(address: str) -> int:
    match = re.search(r"(?:::|//)(?:127\.0\.0\.1|localhost):{1,2}(\d{1,5})\b", address)
    return int(match[1]) if match else 0
