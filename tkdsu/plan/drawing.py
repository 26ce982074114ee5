"""Who draws a plot node, and with which files: SU's own program, or our viewer."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.agent.plan import HERE, Task
from tkdsu.apps import plots
from tkdsu.apps.params import named_values
from tkdsu.disk import is_device
from tkdsu.errors import UserError, explain
from tkdsu.flow.jobs import Command
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Step


class PlotWindow(NamedTuple):
    """A plot with a process of its own, which starts once its traces are spooled."""

    task: Task
    takes_picks: bool  # which later sequences may read
    picks: str = ""  # a file that the program would empty as it starts, and so is not told of
    draft: str = ""  # the file that it is given in its place


def _asked_picks(step: Step, words: Sequence[str]) -> str:
    """The file that its window is to keep picks in, if any. `words` have the par= file read in."""
    return named_values(words).get(plots.PICKS, "") if step.program.picks == "asked" else ""


def takes_picks(step: Step, words: Sequence[str]) -> bool:
    """Whatever a window prints is taken to be picks."""
    prints = step.command.stdout not in (None, os.devnull)
    return bool(_asked_picks(step, words) or prints or step.program.picks == "always")


def is_drawn_by_su(step: Step, options: Options) -> bool:
    if not step.program.path or options.headless or options.view:
        return False
    is_ours = step.program.origin == "su" and step.program.name in plots.VIEWED
    return not (options.viewer and is_ours and not step.command.stdout)


def needs_own_viewer(step: Step, words: Sequence[str], options: Options, followed: bool) -> bool:
    """Whether our viewer must be a process, whose end can be awaited and whose output kept.

    `followed` says that there are later sequences.
    """
    if options.headless or options.view or options.trial:
        return False
    return bool(_asked_picks(step, words) and (followed or step.command.stdout))


def window_task(step: Step, cwd: str, env: dict[str, str], spool: str) -> Task:
    """All but its program."""
    return Task(
        step.id,
        HERE,
        cwd,
        env=env,
        stdin=spool,
        stdout=step.command.stdout or os.devnull,
        write="append" if step.command.append else "replace",
        stderr_to_stdout=step.command.stderr_to_stdout,
    )


def su_window(step: Step, words: Sequence[str], task: Task) -> PlotWindow:
    picks = _asked_picks(step, words)
    if not picks or is_device(path := os.path.join(step.cwd, picks)):
        return PlotWindow(task, takes_picks(step, words))
    draft = f"{task.stdin}-picks"
    task = task._replace(argv=(*task.argv, f"{plots.PICKS}={draft}"))
    return PlotWindow(task, True, path, draft)


def for_viewer(step: Step, words: Sequence[str], spool: str) -> tuple[str, ...]:
    """The words with files that will hold wherever and whenever the plot is drawn.

    Curves are copied beside the spool, since later sequences may change or remove them.
    """
    import shutil

    given, found = named_values(words), []
    if picks := given.get(plots.PICKS):
        found.append(f"{plots.PICKS}={os.path.join(step.cwd, picks)}")
    copies = []
    for number, name in enumerate(filter(None, given.get(plots.CURVES, "").split(","))):
        copies.append(f"{spool}-{number}-{os.path.basename(name)}")
        try:
            shutil.copyfile(os.path.join(step.cwd, name), copies[-1])
        except OSError as error:
            raise UserError(f"{step.app}: {plots.CURVES}: {explain(error)}") from None
    if copies:
        found.append(f"{plots.CURVES}={','.join(copies)}")
    return (*words, *found)


def on_screen(command: Command) -> Command:
    """To view a PostScript program's output is to see its plot."""
    if command.app not in plots.ON_SCREEN:
        return command
    args = tuple(word for word in command.args if not word.startswith(plots.PAGE_PARAMS))
    return command._replace(app=plots.ON_SCREEN[command.app], args=args)
