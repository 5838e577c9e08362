"""A long solve's progress at a terminal: a bar, or a line for each step in a log file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from labmts.cli.output import messages


@contextmanager
def show_solving() -> Iterator[Callable[[str, int, int], None]]:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn()
    with Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal) as bar:
        task = bar.add_task("Setting up", total=None)

        def show(step: str, done: int, total: int) -> None:
            bar.update(task, description=step, completed=done, total=total)
            if not messages.is_terminal and (done == 0 or 2 * done // total > 2 * (done - 1) // total):
                messages.print(f"{step}: {done} of {total}")

        yield show
