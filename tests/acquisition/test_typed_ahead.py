"""Keys pressed before a question is shown, at a real terminal."""

import os
import sys

import pytest

from labmts.acquisition.prompts import Prompt
from labmts.cli import prompts

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")


@pytest.fixture
def ask(monkeypatch):
    """`ahead` is typed before the prompt, and each of `replies` once a question stands."""
    keyboard, line = os.openpty()
    read = prompts._read

    def run(kind, ahead, replies):
        os.write(keyboard, ahead)
        left = list(replies)
        monkeypatch.setattr(prompts, "_read", lambda text: (os.write(keyboard, left.pop(0)), read(text))[1])
        return prompts.terminal_confirm(yes=False)(Prompt(kind, "Title", "Message."))

    with os.fdopen(line, encoding="utf-8") as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        yield run
    os.close(keyboard)


@pytest.mark.parametrize("kind", ["clear_way", "turn_by_hand", "never heard of"])
def test_keys_typed_ahead_or_held_answer_nothing(ask, monkeypatch, kind):
    monkeypatch.setattr(prompts, "_QUIET_S", 3600)
    assert ask(kind, b"\ny\ny\n", [b"\n", b"\n", b"n\n"]) is False
    assert ask(kind, b"n\n", [b"y\n"]) is True


def test_a_deliberate_enter_confirms_only_a_turn_by_hand(ask, monkeypatch):
    monkeypatch.setattr(prompts, "_QUIET_S", 0)
    assert ask("turn_by_hand", b"", [b"\n"]) is True
    assert ask("never heard of", b"", [b"\n", b"n\n"]) is False
