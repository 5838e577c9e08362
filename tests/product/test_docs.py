"""The manual against the product."""

import re
from typing import get_args

import pytest
import typer
from pydantic import BaseModel

import labmts
from labmts.cli.main import app
from tests.support import manual

MANUAL = {name: manual.text(name) for name in manual.PAGES}
PAGES = list(manual.PAGES.values())


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield key
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


@pytest.mark.parametrize("kind", ["Setup", "Design"])
def test_every_key_is_documented(kind):
    words = set(re.findall(r"\w+", " ".join(text for name, text in MANUAL.items() if name != "api.md")))
    assert set(keys_of(getattr(labmts, kind))) - words == set()


def test_every_command_and_public_name_is_listed_and_exists():
    listed = set(re.findall(r"`(\w+)`", MANUAL["commands.md"] + MANUAL["python.md"]))
    assert {*typer.main.get_command(app).commands, *labmts.__all__} - listed == set()
    assert all(callable(getattr(labmts, name)) for name in labmts.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"]\((?!http|#)([^)#]+)", MANUAL[page.name])
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_headings_find_them(page):
    def anchors(name):
        headings = re.findall(r"^#+ (.*)", MANUAL[name], flags=re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"]\((?:\.\./|docs/)?([\w-]+\.md)?#([^)]+)\)", MANUAL[page.name])
    assert [link for link in links if link[1] not in anchors(link[0] or page.name)] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in MANUAL["README.md"]] == []


def test_help_shows_no_value_beside_a_switch_and_takes_the_british_spelling(cli):
    for command in (["analyse"], ["measure"], ["cell", "solve"], []):
        shown = cli(*command, "--help")
        assert (shown.code, "--help" in shown.out, "<bool>" in shown.out) == (0, True, False)
    assert "--gate" in cli("analyse", "--help").out
