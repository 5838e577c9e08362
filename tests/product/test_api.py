"""The docstrings against the functions, and the API reference against the docstrings."""

import inspect
import re
from functools import cached_property

import pytest

from docs import make_api

NEVER_RAISE = {"terminal_confirm", "named_run", "holds_pattern", "vna_drivers", "stage_drivers"}
NEVER_RAISE |= {"is_emulated", "serial_number", "homing_note", "surface_drivers"}

AS_THE_PROTOCOL = {f"ScpiVna.{name}" for name in ("configure", "sweep", "reconnect", "close")}
"""`Vna` describes these."""


def public_functions():
    for names in make_api.public().values():
        for name, value in names.items():
            if inspect.isclass(value):
                methods = make_api.members(value).items()
                yield from (
                    (f"{name}.{key}", one)
                    for key, one in methods
                    if not isinstance(one, property | cached_property)
                )
            else:
                yield name, value


FUNCTIONS = dict(public_functions())


def gaps(name, function):
    opening, parts = make_api.sections(function)
    signature = inspect.signature(function)
    if not opening:
        yield "no summary"
    described = [one.lstrip("*") for entry in parts.get("Parameters", ()) for one in entry.split(", ")]
    if described != [one for one in signature.parameters if one != "self"]:
        yield "parameters"
    if (signature.return_annotation is not None) != bool(parts.get("Returns") or parts.get("Yields")):
        yield "result"
    errors = parts.get("Raises", {})
    raised = set(re.findall(r"raise ([A-Z]\w+)", inspect.getsource(function)))
    if raised - errors.keys() or not (errors or "." in name or name in NEVER_RAISE):
        yield "errors"
    yield from (f"no text for {entry}" for part in parts.values() for entry, text in part.items() if not text)


def test_the_check_sees_each_kind_of_gap():
    def careless(named, forgotten) -> int:
        """Do something.

        Parameters
        ----------
        named

        Raises
        ------
        TypeError
            Never.
        """
        raise ValueError

    assert list(gaps("careless", careless)) == ["parameters", "result", "errors", "no text for named"]


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - AS_THE_PROTOCOL))
def test_a_docstring_names_every_parameter_the_result_and_the_errors(name):
    assert list(gaps(name, FUNCTIONS[name])) == []


def test_the_reference_is_current():
    is_current = make_api.PAGE.read_text(encoding="utf-8") == make_api.render()
    assert is_current, "docs/api.md is out of date: run `python3 dev.py api`, or `python -m docs.make_api`."
