"""Tables that were checked when they were stored, and load even if a limit has been tightened since."""

from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError

from labmts.model.tables import Table, members, tables_in

Kind = TypeVar("Kind", bound=Table)
_LIMITS = ("greater_than", "less_than", "too_long", "too_short", "string_too", "multiple_of", "value_error")


def stored_table(kind: type[Kind], data: Any) -> Kind:
    """Raises ValidationError only for an unknown key, a missing one, or a value of the wrong type."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        over_limit = {one["loc"][:1] for one in problems if one["type"].startswith(_LIMITS)}
        if not isinstance(data, dict) or {one["loc"][:1] for one in problems} - over_limit:
            raise
    values = {key: _as_stored(kind.model_fields[key].annotation, value) for key, value in data.items()}
    return cast(Kind, kind.model_construct(**values).settled())


def _as_stored(annotation: Any, value: Any) -> Any:
    if isinstance(value, dict):
        kinds = tables_in(annotation)
        tagged = (one for one in kinds if one.model_fields["model"].default == value["model"])
        return stored_table(next(tagged) if len(kinds) > 1 else kinds[0], value)
    if isinstance(value, list | tuple):
        return tuple(_as_stored(None, item) for item in value)
    return Path(value) if isinstance(value, str) and Path in members(annotation) else value


def beyond_limits(table: Table) -> list[str]:
    """The dotted keys that a new file could not have as this table has them."""
    try:
        type(table).model_validate(table.model_dump())
    except ValidationError as error:
        places = (one["loc"] for one in error.errors())
        keys = (".".join(part for part in place if str(part).isidentifier()) for place in places)  # type: ignore[misc]
        return list(dict.fromkeys(keys))
    return []
