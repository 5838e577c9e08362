"""The errors that labmts raises on purpose. Each message names the cause and the fix."""


class LabmtsError(Exception):
    """Anything that a front shows in plain words, without a traceback."""

    exit_code = 1


class InputError(LabmtsError, ValueError):
    """A file, key or argument is wrong."""

    exit_code = 2


class InstrumentError(LabmtsError):
    """An instrument did not do what it was asked."""

    exit_code = 3


class Stopped(LabmtsError):
    """The operator stopped the work."""

    exit_code = 130
