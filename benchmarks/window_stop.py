"""STOP behind every obstacle, and prompts under a double click and held keys, with real input events.

    xvfb-run -s "-screen 0 1440x900x24" sh -c "openbox & python -m benchmarks.window_stop [FOLDER]"

It needs X11, a window manager and xdotool, and it takes over the pointer. The emulated arm turns at its real
speed, and is judged by its true angle. With a folder, a picture of the screen is saved before each stop.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication

from labmts.acquisition.prompts import Prompt
from labmts.gui.state.memory import Memory
from labmts.gui.window import MainWindow
from labmts.model.setup import Setup
from labmts.workflows.demo import demo_setup
from tests.support.obstacles import OBSTACLES, middle, pause, play, trial


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True, timeout=10)


def point_at(widget):
    xdotool("mousemove", middle(widget).x(), middle(widget).y())


def picture(window, name):
    if len(sys.argv) > 1:
        window.screen().grabWindow(0).save(str(Path(sys.argv[1]) / f"{name}.png"))


def press(name, by_mouse, window):
    picture(window, name)
    if by_mouse:
        point_at(window.stop_button)
    pressed_deg = window.session.jobs.bench.emulation.arm_deg
    xdotool(*(("mousedown", 1, "mouseup", 1) if by_mouse else ("key", "Escape")))
    return pressed_deg


def back_to_the_start(window):
    jobs, strip = window.session.jobs, window.session.notices.prompt
    window.bench.angle.setValue(-30)
    window.bench.go.click()
    while jobs.activity:
        if strip.isVisible():
            next(iter(strip.buttons.values())).click()
        yield pause(0.02)


def hasty_answers(window):
    """Each answer brings the next prompt at once, in the same place. Each gesture must answer only one."""
    notices, answers = window.session.notices, []

    def ask(answer=None):
        answers.extend([answer] if answer else [])
        prompt = Prompt("position", "Confirm the arm's angle", "Look at the arm.", None, -30.0, True)
        notices.show_prompt(prompt, ask)

    window.activateWindow()
    ask()
    yield pause(1)
    picture(window, "prompt")
    point_at(notices.prompt.buttons["Yes, go on"])
    for name, gesture, release, expected in (
        ("double click", ("click", "--repeat", 2, "--delay", 150, 1), (), 1),
        ("held Enter", ("keydown", "Return"), ("keyup", "Return"), 0),
        ("held Space", ("keydown", "space"), ("keyup", "space"), 0),
        ("held Ctrl+Enter", ("keydown", "ctrl+Return"), ("keyup", "ctrl+Return"), 1),
    ):
        answers.clear()
        with subprocess.Popen(["xdotool", *map(str, gesture)]):
            yield pause(2.5)
        if release:
            xdotool(*release)
        yield pause(0.2)
        print(f"{name}: {len(answers)} answered")
        assert len(answers) == expected
    notices.prompt.hide()


def main():
    application = QApplication(["labmts", "-platform", "xcb"])
    with tempfile.TemporaryDirectory() as name:
        folder, tables = Path(name), demo_setup().model_dump()
        tables["emulator"]["time_scale"] = 1.0
        window = MainWindow(Memory(folder / "window.ini"))
        (folder / "setup.toml").touch()
        window.session.take_setup(Setup.model_validate(tables), folder / "setup.toml")
        window.show()
        overruns_deg = []
        for obstacle in OBSTACLES:
            for by_mouse in (True, False):
                title = f"{obstacle.__name__}-{'mouse' if by_mouse else 'key'}"
                overruns_deg.append(play(trial(window, obstacle, partial(press, title, by_mouse), 0.3)))
                print(f"{title:32} halted within {overruns_deg[-1]:.2f}°", flush=True)
                play(back_to_the_start(window))
        speed = window.session.jobs.bench.arm.stage.speed_deg_s
        print(f"{len(overruns_deg)} stops at {speed:g}°/s, the worst within {max(overruns_deg):.2f}°")
        play(hasty_answers(window))
        window.shut_down()
        application.exec()


if __name__ == "__main__":
    main()
