"""What the window can do about a warning, read from the options and keys that the warning itself names."""

import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from labmts.gui.forms.fields import title_of
from labmts.model.errors import InputError
from labmts.model.settings.options import NONE, AnalysisOptions, Source, flag_of, mark_of

SETUP_TABLES = ("sample", "geometry", "horn", "uncertainty")
"""Those that describe a run, and may be corrected after it."""
_OPTIONS = {flag_of(option): option for option in AnalysisOptions.model_fields}
_FLAG = re.compile(r"(?<![\w-])(--[a-z-]+)(?: ([\w:.-]*\w))?")
_KEY = re.compile(rf"\b({'|'.join(SETUP_TABLES)})(?:\]|\.(?!labmts|csv|toml)[a-z])")


class Remedy(NamedTuple):
    """To `set` the option `key` to `value`, `browse` for its file, or `edit` the setup's table `key`."""

    text: str
    kind: Literal["set", "browse", "edit", "save", "resume"]
    key: str = ""
    value: Any = None


_JOBS = {"--save": Remedy("Save in run", "save"), "--resume": Remedy("Resume the run", "resume")}


def remedies(warning: str) -> list[Remedy]:
    return list(dict.fromkeys(_named(warning)))


def _named(warning: str) -> Iterator[Remedy]:
    if " does nothing " in warning:
        return
    for flag, word in _FLAG.findall(warning):
        option = _OPTIONS.get(flag.replace("--no-", "--"))
        if flag in _JOBS:
            yield _JOBS[flag]
        elif option is None:
            continue
        elif mark_of(option, Source):
            name = title_of(option).lower()
            if word == NONE:
                yield Remedy(f"Use no {name}", "set", option, NONE)
            else:
                yield Remedy(f"Choose the {name}…", "browse", option)
        elif (value := _value(option, flag, word)) is not None:
            shown = {True: "on", False: "off"}.get(value, word)
            yield Remedy(f"Set {title_of(option).lower()} to {shown}", "set", option, value)
    if key := _KEY.search(warning):
        yield Remedy("Edit the run's setup…", "edit", key[1])


def _value(option: str, flag: str, word: str) -> Any:
    """None unless the flag is a switch, or the word after it is one of its values."""
    if AnalysisOptions.model_fields[option].annotation is bool:
        return not flag.startswith("--no-")
    try:
        return (
            None
            if option == "parameter" or not word
            else getattr(AnalysisOptions.of(**{option: word}), option)
        )
    except InputError:
        return None
