"""Finds the driver that a setup names, among ours and those that other packages add by entry points."""

import re
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from labmts.drivers.controller import Controller
from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.protocols import RetryableError, Stage, Surface, Vna
from labmts.drivers.scpi_vna import ScpiVna
from labmts.drivers.stages.manual import ManualStage
from labmts.drivers.stages.positioner import Positioner
from labmts.drivers.surfaces.callback import CallbackSurface
from labmts.drivers.surfaces.manual import ManualSurface
from labmts.model.errors import InputError, InstrumentError
from labmts.model.instruments import EMULATOR, StageSettings, VnaSettings
from labmts.model.settings.surface import SurfaceSettings

_OURS = {
    "vna": {
        "pna": "pna:Pna",
        "ena": "ena:Ena",
        "rohde-schwarz": "rohde_schwarz:RohdeSchwarz",
        "copper-mountain": "ena:CopperMountain",
        "fieldfox": "fieldfox:FieldFox",
        "anritsu": "anritsu:Anritsu",
        "librevna": "librevna:LibreVna",
    },
    "stage": {
        "vxm": "vxm:Vxm",
        "esp300": "esp300:Esp300",
        "smc100": "smc100:Smc100",
        "zaber": "zaber:Zaber",
        "grbl": "grbl:Grbl",
        "gs232": "rotators:Gs232",
        "rotctld": "rotators:Rotctld",
        "thorlabs": "thorlabs:Thorlabs",
        "manual": "manual:ManualStage",
    },
    "surface": {
        "opensourceris": "opensourceris:OpenSourceRis",
        "manual": "manual:ManualSurface",
        "callback": "callback:CallbackSurface",
    },
}


def vna_drivers() -> list[str]:
    """List the values that `vna.driver` may take.

    Returns
    -------
    list[str]
        "auto", labmts's own drivers, and those of other packages.
    """
    return ["auto", *_entries("vna")]


def stage_drivers() -> list[str]:
    """List the values that `stage.driver` may take.

    Returns
    -------
    list[str]
        labmts's own drivers, and those of other packages.
    """
    return list(_entries("stage"))


def surface_drivers() -> list[str]:
    """List the values that `surface.driver` may take.

    Returns
    -------
    list[str]
        labmts's own drivers, and those of other packages.
    """
    return list(_entries("surface"))


def open_vna(settings: VnaSettings, log: WireLog | None = None) -> Vna:
    """Connect to a VNA and identify it. Nothing on it changes until `configure`.

    Parameters
    ----------
    settings
        The setup's [vna] table, with a real address.
    log
        Takes every command and reply.

    Returns
    -------
    Vna
        The driver. Close it after use.

    Raises
    ------
    InputError
        If the driver is unknown or does not load.
    InstrumentError
        If the VNA does not answer, or no driver knows it.
    """
    _refuse_emulator("vna.resource", settings.resource)
    driver = None if settings.driver == "auto" else load_driver("vna", settings.driver)
    if driver is not None and not _is_a(driver, ScpiVna):
        return driver(settings, log)
    link = VisaLink(settings, log)
    try:
        identity = link.open()
        return (driver or _recognise(identity, settings))(link, identity)
    except BaseException as error:
        link.close()
        if isinstance(error, RetryableError):
            raise InstrumentError(str(error)) from error
        raise


def open_stage(
    settings: StageSettings, log: WireLog | None = None, confirm: Callable[[str], bool] | None = None
) -> Stage:
    """Connect to a stage and identify it, without moving.

    Parameters
    ----------
    settings
        The setup's [stage] table, with a real port.
    log
        Takes every command and reply.
    confirm
        Puts a manual stage's requests to the operator.

    Returns
    -------
    Stage
        The driver. Close it after use.

    Raises
    ------
    InputError
        If the driver is unknown or does not load, or a key that it needs is missing.
    InstrumentError
        If the controller does not answer.
    """
    driver = load_driver("stage", settings.driver)
    if driver is ManualStage:
        return ManualStage(settings, confirm)
    _refuse_emulator("stage.port", settings.port)
    opened = driver(settings, log)
    return Positioner(opened) if isinstance(opened, Controller) else opened


def open_surface(
    settings: SurfaceSettings, log: WireLog | None = None, confirm: Callable[[str], bool] | None = None
) -> Surface:
    """Connect to a reconfigurable surface and identify it, without changing its state.

    Parameters
    ----------
    settings
        The setup's [surface] table, with a real port.
    log
        Takes every command and reply.
    confirm
        Puts a manual surface's requests to the operator.

    Returns
    -------
    Surface
        The driver. Close it after use.

    Raises
    ------
    InputError
        If the driver is unknown, does not load or is "callback", or a key that it needs is missing.
    InstrumentError
        If the surface does not answer.
    """
    driver = load_driver("surface", settings.driver)
    if driver is ManualSurface:
        return ManualSurface(confirm)
    if driver is CallbackSurface:
        raise InputError(
            'surface.driver = "callback" works only from Python: give your function to `measure` or '
            "`open_bench` as `surface`."
        )
    _refuse_emulator("surface.port", settings.port)
    return driver(settings, log)


def load_driver(kind: str, name: str) -> Any:
    """The class or function that the [vna], [stage] or [surface] table names."""
    entries = _entries(kind)
    if name not in entries:
        raise InputError(
            f"{kind}.driver = {name!r} is not known. Choose from {', '.join(entries)}, or install the "
            "package that holds your own driver."
        )
    return _load(kind, entries[name])


def _load(kind: str, entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:  # whatever another package's import raises
        raise InputError(
            f"The {kind} driver {entry.name!r} ({entry.value}) does not load: {error}"
        ) from error


def _entries(kind: str) -> dict[str, EntryPoint]:
    group = f"labmts.{kind}s"
    ours = {name: EntryPoint(name, f"labmts.drivers.{kind}s.{to}", group) for name, to in _OURS[kind].items()}
    return ours | {entry.name: entry for entry in entry_points(group=group) if entry.name not in ours}


def _recognise(identity: str, settings: VnaSettings) -> type[ScpiVna]:
    """A lab's own drivers are tried first, as they may refine one of ours."""
    broken, entries = "", _entries("vna")
    for entry in reversed(entries.values()):
        try:
            driver = _load("vna", entry)
        except InputError as error:
            broken += f" {error}"
            continue
        if _is_a(driver, ScpiVna) and re.match(driver.identity_pattern, identity, re.IGNORECASE):
            return driver
    raise InstrumentError(
        f"{settings.resource} is {identity[:100]!r}, which no driver knows. If that is not the VNA, correct "
        f"vna.resource. If it speaks like one of {', '.join(entries)}, name that in "
        f"vna.driver.{broken}"
    )


def _is_a(driver: object, base: type) -> bool:
    return isinstance(driver, type) and issubclass(driver, base)


def _refuse_emulator(key: str, address: str) -> None:
    if address == EMULATOR:
        raise InputError(
            f'{key} = "emulator" has no address yet: open the settings that EmulatedBench gives.'
        )
