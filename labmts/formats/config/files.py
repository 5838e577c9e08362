"""Setup and design files: TOML to and from the model."""

import os
from collections.abc import MutableMapping
from pathlib import Path, PurePath
from typing import Any, TypeVar

import tomlkit
from pydantic import BaseModel, ValidationError

from labmts.formats.boards.cell_table import with_cell_table
from labmts.formats.config.errors import explain, known_keys
from labmts.formats.config.toml_text import line_of, parse_toml, read_toml_text
from labmts.formats.safe_write import new_file
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.setup import Setup

Config = TypeVar("Config", Setup, Design)
_LONG_ARRAY = 12


def load_setup(path: str | Path) -> Setup:
    """Read a setup file.

    Parameters
    ----------
    path
        A TOML file. The files that it links are found from its folder.

    Returns
    -------
    Setup
        With every default filled in, in the units that the keys name.

    Raises
    ------
    InputError
        If the file cannot be read or is of a newer version, or a key is unknown, missing or out of bounds.
    """
    return _load(Setup, Path(path))


def load_design(path: str | Path) -> Design:
    """Read a design file, with the cell table that it links.

    Parameters
    ----------
    path
        A TOML file.

    Returns
    -------
    Design
        With every default filled in, in the units that the keys name.

    Raises
    ------
    InputError
        If a file cannot be read or is of a newer version, or a key is unknown, missing or out of bounds.
    """
    return _load(Design, Path(path))


def as_setup(setup: str | Path | Setup) -> Setup:
    return setup if isinstance(setup, Setup) else load_setup(setup)


def as_design(design: str | Path | Design) -> Design:
    return design if isinstance(design, Design) else load_design(design)


def save_setup(
    setup: Setup, path: str | Path, *, overwrite: bool = False, source: str | Path | None = None
) -> None:
    """Write a setup file.

    Parameters
    ----------
    setup
        The setup.
    path
        The TOML file to write. Links are written relative to its folder.
    overwrite
        Replace an output that exists.
    source
        A file whose comments and order of keys are kept. By default the one being replaced.

    Raises
    ------
    InputError
        If the file exists, or cannot be written.
    """
    _save(setup, Path(path), overwrite, source)


def save_design(
    design: Design, path: str | Path, *, overwrite: bool = False, source: str | Path | None = None
) -> None:
    """Write a design file.

    Parameters
    ----------
    design
        The design.
    path
        The TOML file to write. Links are written relative to its folder.
    overwrite
        Replace an output that exists.
    source
        A file whose comments and order of keys are kept. By default the one being replaced.

    Raises
    ------
    InputError
        If the file exists, or cannot be written.
    """
    _save(design, Path(path), overwrite, source)


def _load(kind: type[Config], path: Path) -> Config:
    text = read_toml_text(path)
    data = parse_toml(text, path)
    name, other = kind.__name__.lower(), Design if kind is Setup else Setup
    version, newest = data.get("version"), kind.model_fields["version"].default
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path} is a version {version} {name}, and this labmts reads up to version {newest}: "
            "upgrade labmts to the newer release that wrote it."
        )
    tables = data.keys() - {"version"}
    if tables and tables <= other.model_fields.keys() - kind.model_fields.keys():
        raise InputError(f"{path} is a {other.__name__.lower()} file: give a {name} file here.")
    if kind is Design:
        data = with_cell_table(data, path)
    _tidy_words(data, kind, text, path)
    try:
        return kind.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(explain(error, kind, data, text, path)) from None


def _tidy_words(data: dict[str, Any], kind: type[BaseModel], text: str, path: Path) -> None:
    """Accept "AUTO" for "auto", and Windows's backslashes in a file name. Free text stays as it is."""
    for keys, accepted in known_keys(kind):
        table: Any = data
        for name in keys[:-1]:
            table = table.get(name) if isinstance(table, dict) else None
        word = table.get(keys[-1]) if isinstance(table, dict) else None
        if not isinstance(word, str):
            continue
        if word.lower() in accepted:
            table[keys[-1]] = word.lower()
        elif Path in accepted:
            if not word or min(word) < " ":  # between double quotes, the \n of horns\new.csv is a line break
                raise InputError(
                    f"{path}, line {line_of(keys, text)}: {'.'.join(keys)} is not a file name. "
                    "Write the path with forward slashes, or delete the line."
                )
            table[keys[-1]] = word.replace("\\", "/")


def _save(config: Setup | Design, path: Path, overwrite: bool, source: str | Path | None) -> None:
    document = tomlkit.document()
    if source is not None or (overwrite and path.is_file()):
        try:
            document = tomlkit.parse(read_toml_text(Path(source or path)))
        except (InputError, tomlkit.exceptions.TOMLKitError):
            document = tomlkit.document()  # only its comments were wanted
    document["version"] = config.version
    _update(document, config, path.absolute().parent)
    with new_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(tomlkit.dumps(document), encoding="utf-8")


def _update(table: MutableMapping[str, Any], model: BaseModel, folder: Path) -> None:
    """Make `table` say what `model` does, touching only the keys that differ.

    A default is written only if it was set on purpose or is in the table already.
    """
    fields = type(model).model_fields
    for key in [key for key in table if key not in fields or getattr(model, key) is None]:
        del table[key]
    for key, field in fields.items():
        value = getattr(model, key)
        wanted = key in table or key in model.model_fields_set or key == "model" or value != field.default
        if value is None or not wanted:
            continue
        if not isinstance(value, BaseModel):
            plain = _plain(value, folder)
            if key not in table or table[key] != plain:
                table[key] = _item(plain)
        elif isinstance(table.get(key), MutableMapping):
            _update(table[key], value, folder)
        else:
            inner = (
                tomlkit.inline_table() if isinstance(table, tomlkit.items.InlineTable) else tomlkit.table()
            )
            _update(inner, value, folder)
            if inner or value != field.default:
                table[key] = inner


def _plain(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return _relative(value, folder).as_posix()
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if item is not None}
    if isinstance(value, dict):
        return {key: _plain(item, folder) for key, item in value.items()}
    if isinstance(value, tuple | list) or (hasattr(value, "shape") and value.shape):
        return [_plain(item, folder) for item in value]
    return value.item() if hasattr(value, "item") else value


def _item(value: Any) -> Any:
    """A long list of numbers goes on many lines, built as text: tomlkit appends in quadratic time."""
    if not isinstance(value, list) or len(value) <= _LONG_ARRAY or isinstance(value[0], str):
        return value
    per_line = 1 if isinstance(value[0], list) else 4
    lines = (repr(value[start : start + per_line])[1:-1] for start in range(0, len(value), per_line))
    return tomlkit.value("[\n" + "".join(f"    {line},\n" for line in lines) + "]")


def _relative(linked: Path, folder: Path) -> PurePath:
    """From `folder`, so that the two can be moved together; absolute if they share only the root."""
    linked, folder = linked.resolve(), folder.resolve()
    shared = next((parent for parent in linked.parents if folder.is_relative_to(parent)), None)
    return linked if shared is None or shared == shared.parent else PurePath(os.path.relpath(linked, folder))
