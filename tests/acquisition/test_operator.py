"""Prompts, warnings, pauses, stops and retries, with no instrument behind them."""

import signal
import threading
from types import SimpleNamespace

import pytest

from labmts.acquisition import operator as operator_module
from labmts.acquisition.control import Control
from labmts.acquisition.events import Asking, Paused, Retrying, Warned
from labmts.acquisition.operator import Operator
from labmts.acquisition.prompts import Answer, Prompt
from labmts.acquisition.retry import with_retries
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.model.errors import InstrumentError, Stopped
from tests.support.fake_bench import Person

PROMPT = Prompt("layout", "Move the horns", "Move them.")
DEADLINE_S = 60


@pytest.mark.parametrize(
    ("reply", "answer", "note"),
    [
        (True, Answer(), "Move them. Confirmed."),
        (Answer(automatic=True), Answer(automatic=True), "Move them. Confirmed automatically."),
    ],
)
def test_a_yes_is_noted_with_who_gave_it(reply, answer, note):
    person = Person(layout=reply)
    assert person.operator.ask(PROMPT) == answer
    assert (person.events, person.notes) == ([Asking(PROMPT)], [("prompt", note)])


@pytest.mark.parametrize("confirm", [None, lambda prompt: False])
def test_a_no_or_nobody_to_ask_stops_the_job(confirm):
    with pytest.raises(Stopped, match="Move the horns"):
        Operator(confirm).ask(PROMPT)


def test_a_plain_function_is_shown_no_prompt_ahead_of_time():
    shown = []
    Operator(shown.append).foresee(PROMPT)
    assert shown == []


def test_a_stop_outweighs_a_yes_and_forestalls_the_next_prompt():
    person = Person(layout=lambda prompt: not person.operator.control.stop())
    for _ in range(2):
        with pytest.raises(Stopped, match="by the operator"):
            person.operator.ask(PROMPT)
    assert (person.asked, person.notes) == (["layout"], [])


def test_a_warning_is_shown_and_stored_once():
    person = Person()
    for message in "aba":
        person.operator.warn(message)
    assert (person.events, person.noted("warning")) == ([Warned("a"), Warned("b")], ["a", "b"])


def test_notes_go_to_a_run_only_while_it_is_open():
    person, logbook = Person(), []
    with person.operator.noting(lambda kind, text: logbook.append(text)):
        person.operator.warn("during")
    person.operator.warn("after")
    assert (logbook, person.noted("warning")) == (["during"], ["after"])


def test_time_at_prompts_and_in_pauses_is_the_operators(monkeypatch):
    monkeypatch.setattr(
        operator_module, "time", SimpleNamespace(monotonic=iter([100, 103, 110, 114]).__next__)
    )
    person = Person()
    control = person.operator.control
    control.sleep = lambda duration_s: control.resume()
    person.operator.ask(PROMPT)
    person.operator.rest_if_paused()
    control.pause()
    person.operator.rest_if_paused()
    assert (person.operator.waited_s, control.paused) == (7, False)
    assert person.seen(Paused) == [Paused(True), Paused(False)]


def test_a_stop_ends_a_pause_and_is_noticed_without_one():
    control = Control()
    operator = Operator(on_event=lambda event: control.stop(), control=control)
    control.pause()
    with pytest.raises(Stopped):
        operator.rest_if_paused()
    control.resume()
    with pytest.raises(Stopped):
        operator.rest_if_paused()


@pytest.fixture
def own_handlers():
    """Each signal that asks for a stop, with a harmless handler in the place of the process's own."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    handlers = {getattr(signal, name): lambda number, frame: None for name in names}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    yield handlers
    for number, handler in before.items():
        signal.signal(number, handler)


def test_a_signal_asks_for_a_stop_and_interrupts_nothing(own_handlers):
    for number, handler in own_handlers.items():
        for prompts in (0, 1):
            control = Control()
            for _ in range(prompts):
                Operator(bool, control=control).ask(PROMPT)
            with control.stopped_by_signals():
                signal.raise_signal(number)
            assert control.stopping.wait(DEADLINE_S)
            assert signal.getsignal(number) is handler


def test_a_signal_breaks_into_a_prompt(own_handlers):
    control, answered = Control(), []
    operator = Operator(lambda prompt: answered.append(signal.raise_signal(signal.SIGTERM)), control=control)
    with pytest.raises(Stopped), control.stopped_by_signals():
        operator.ask(PROMPT)
    assert (answered, control.stopping.wait(DEADLINE_S)) == ([], True)


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs SIGHUP")
def test_a_run_under_nohup_outlives_its_terminal(own_handlers):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with Control().stopped_by_signals():
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


def test_a_job_on_another_thread_leaves_the_signals_alone(own_handlers):
    seen = []

    def job():
        with Control().stopped_by_signals():
            seen.append(signal.getsignal(signal.SIGINT))

    thread = threading.Thread(target=job)
    thread.start()
    thread.join()
    assert seen == [own_handlers[signal.SIGINT]]


def failing(*errors):
    left = list(errors)

    def action():
        if left:
            raise left.pop(0)
        return "done"

    return action


def test_retries_wait_longer_each_time_as_documented():
    person = Person()
    assert with_retries(failing(*[RetryableError("No reply.")] * 6), person.operator, 6, -20) == "done"
    assert person.waits_s == [0, 0.5, 3, 10, 30, 30]
    assert person.events == [Retrying(-20, count, 6, "No reply.") for count in range(1, 7)]
    assert person.notes[0] == ("retry", "Retry 1 at -20°: No reply.")


@pytest.mark.parametrize(("retries", "tries"), [(0, "1 try"), (2, "3 tries")])
def test_the_last_try_ends_in_an_error_that_nothing_retries(retries, tries):
    with pytest.raises(InstrumentError, match=f"^Gave up after {tries}. No reply") as caught:
        with_retries(failing(*[RetryableError("No reply.")] * (retries + 1)), Person().operator, retries)
    assert not isinstance(caught.value, RetryableError)


def test_a_lost_position_is_never_retried():
    with pytest.raises(PositionLostError):
        with_retries(failing(PositionLostError("Reset.")), Person().operator, 3)
