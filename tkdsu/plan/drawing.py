"""Who draws a plot node: SU's own program, or our viewer."""

from __future__ import annotations

from collections.abc import Sequence

from tkdsu.apps import plots
from tkdsu.flow.jobs import Command
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Step


def is_drawn_by_su(step: Step, words: Sequence[str], options: Options) -> bool:
    if not step.program.path or options.headless or options.view:
        return False
    asks_more = step.command.stdout or any(word.startswith(plots.ONLY_SU_DRAWS) for word in words)
    is_ours = step.program.origin == "su" and step.program.name in plots.VIEWED
    return not (options.viewer and is_ours and not asks_more)


def on_screen(command: Command) -> Command:
    """To view a PostScript program's output is to see its plot."""
    if command.app not in plots.ON_SCREEN:
        return command
    args = tuple(word for word in command.args if not word.startswith(plots.PAGE_PARAMS))
    return command._replace(app=plots.ON_SCREEN[command.app], args=args)
