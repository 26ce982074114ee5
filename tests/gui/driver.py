"""A user at the window: real pointer and key events, sent through the X server by xdotool."""

import subprocess
import time

from tests.support import require, wait_until


def until(widget, condition, seconds=20):
    """Keep Tk running until the condition holds, and return its value."""
    return wait_until(lambda: (widget.update(), condition())[1], seconds)


def xdotool(widget, *words):
    """Send events, and let Tk handle them all."""
    widget.update()
    with subprocess.Popen([require("xdotool"), *map(str, words)]) as process:
        while process.poll() is None:
            widget.update()
            time.sleep(0.002)
    assert process.returncode == 0
    widget.update()
