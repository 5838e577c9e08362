"""The manual's pages, and the code, commands and tables on them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language=""):
    """The fenced blocks that are marked with this language, or with none."""
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)
    return [content for marked, content in fenced if marked == language]


def commands(page):
    """The arguments of each labmts command that the page tells its reader to type."""
    lines = (line for block in blocks(page) for line in block.replace("\\\n", "").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("labmts ")]


def table_rows(page, first_heading):
    """The cells of the table whose first column has this heading."""
    [body] = re.findall(rf"^\| {first_heading} \|.*\n\|[-|]+\n((?:\|.*\n)+)", text(page), re.MULTILINE)
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in body.splitlines()]
