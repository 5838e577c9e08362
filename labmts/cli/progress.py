"""The measuring loop's events at a terminal: a bar, or a line every tenth of the way in a log file."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress

from labmts.acquisition import events
from labmts.cli.output import messages, warn
from labmts.report.tables import spoken


@contextmanager
def show_progress() -> Iterator[events.Listener]:
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[status]}", markup=False),
        console=messages,
        transient=True,
    )
    task = bar.add_task("Measuring", status="")
    tenth = -1

    def hide() -> None:
        if bar.live.is_started:
            bar.stop()

    def on_event(event: events.MeasureEvent) -> None:
        nonlocal tenth
        match event:
            case events.Started(rounds=rounds, held=held) if held:
                messages.print(
                    f"The run holds {held} of its {sum(one.traces for one in rounds)} {rounds[0].unit}."
                )
            case events.RoundBegun(round=one) if one.conditions:
                messages.print(f"Measuring {one.conditions}.")
            case events.Progress(done=done, total=total, left_s=left_s, unit=unit):
                status = f"{done} of {total} {unit}, {spoken(left_s)} left"
                bar.update(task, completed=done, total=total, status=status)
                if messages.is_terminal:
                    bar.start()
                elif 10 * done // total != tenth:
                    tenth = 10 * done // total
                    messages.print(status)
            case events.Moving(to_deg=to_deg, placement=placement):
                bar.update(task, description=f"{placement.capitalize()} pass {to_deg:6g}°")
            case events.Asking():
                hide()
            case events.Retrying(retry=retry, retries=retries, cause=cause):
                warn([f"{cause} Trying again ({retry} of {retries})."])
            case events.Warned(message=message):
                warn([message])

    try:
        yield on_event
    finally:
        hide()
