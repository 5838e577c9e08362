"""Lists of what an instrument might be connected to. Nothing here opens a port."""

import warnings
from dataclasses import dataclass

from serial.tools import list_ports

from labmts.model.errors import InstrumentError


@dataclass(frozen=True)
class SerialPort:
    name: str
    description: str


def serial_ports() -> list[SerialPort]:
    return [SerialPort(port.device, port.description) for port in list_ports.comports()]


def visa_resources(library: str = "") -> list[str]:
    """What VISA can find, serial ports aside. It broadcasts on the local network: call it only when asked."""
    from labmts.drivers.links.visa_link import resource_manager

    manager = resource_manager(library)
    try:
        with warnings.catch_warnings(action="ignore"):  # about optional discovery packages
            names = manager.list_resources("?*")
    except Exception as error:  # each VISA library has errors of its own
        raise InstrumentError(f"VISA could not list its instruments ({error}): type the name.") from error
    return sorted(name for name in names if not name.startswith("ASRL"))
