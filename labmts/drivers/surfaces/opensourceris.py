"""The OpenSourceRIS, of 16 × 16 one-bit cells, over its USB serial port."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from labmts.drivers.links.serial_link import ReplyError, SerialLink
from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InputError, InstrumentError
from labmts.model.settings.surface import SurfaceSettings

BAUD, ROWS = 115_200, 16
_PATTERN = re.compile(r"(?:0X)?([0-9A-F]{4}|[0-9A-F]{64})")
_BANNER = re.compile(rb"Open Source RIS|Firmware version|Serial no\.|(Row|Column) count|#READY")


class OpenSourceRis:
    """A setting is 64 hexadecimal digits, or 4 for a row that all the rows repeat.

    The top bit is the top left cell as seen from the front, and 1 is on. The surface answers a command that
    it does not accept with silence, and a reset turns every cell off.
    """

    def __init__(self, settings: SurfaceSettings, log: WireLog | None = None) -> None:
        if not settings.port:
            raise InputError(
                'surface.port is missing: give one such as "COM5", "/dev/ttyUSB1" or "emulator".'
            )
        self._link = SerialLink(
            settings.port,
            baud=settings.baud or BAUD,
            ending="\n",  # a carriage return would cancel the command
            timeout_s=settings.timeout_s,
            log=log,
            role="surface",
        )
        try:
            self.identity = self._connect()
        except RetryableError as error:
            self.close()
            advice = f" Check that surface.port is the OpenSourceRIS, at {BAUD} baud."
            raise InstrumentError(f"{error}{advice * isinstance(error, ReplyError)}") from error

    def reading_for(self, setting: str) -> str:
        if not (match := _PATTERN.fullmatch(re.sub(r"[\s_]", "", setting.upper()))):
            raise InputError(
                f"{setting[:80]!r} is no pattern of an OpenSourceRIS: give 64 hexadecimal digits, or 4 for a "
                "row that all the rows repeat."
            )
        return match[1] * ROWS if len(match[1]) == 4 else match[1]

    def set_state(self, setting: str, stop: Event) -> None:
        with self._watching(stop):
            self._link.seek(f"!0x{self.reading_for(setting)}", "#OK")  # an earlier reset no longer matters

    def read_state(self, stop: Event) -> str:
        try:
            with self._watching(stop):
                return self._link.ask("?Pattern", "(?i)#0X([0-9A-F]{64})")[1].upper()
        except ReplyError as error:
            if _BANNER.search(error.heard):
                raise RetryableError("The surface was reset, which turns every cell off.") from error
            raise

    def reconnect(self) -> None:
        if (identity := self._connect()) != self.identity:
            raise InstrumentError(f"The surface was {self.identity}, and is now {identity}: put it back.")

    def close(self) -> None:
        self._link.close()

    def _connect(self) -> str:
        self._link.open()
        try:
            return self._identify()
        except ReplyError:  # it may have been starting up
            return self._identify()

    def _identify(self) -> str:
        self._link.send("")  # ends whatever line was left half sent
        self._link.discard_input()
        return f"OpenSourceRIS, serial number {self._link.seek('?SerialNo', r'#SerNo: *([0-9]+)')[1]}"

    @contextmanager
    def _watching(self, stop: Event) -> Iterator[None]:
        self._link.stop = stop
        try:
            yield
        finally:
            self._link.stop = None
