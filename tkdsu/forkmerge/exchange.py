"""Parts of the input go to whichever copy is free, and their results come out in input order."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tkdsu.engine.events import describe_exit
from tkdsu.errors import WorkError
from tkdsu.forkmerge.copy import Copy, FarCopy
from tkdsu.forkmerge.parts import Part


class Done(NamedTuple):
    part: Part
    output: bytes


def exchange(
    name: str, copies: Sequence[Copy | FarCopy], parts: Iterator[Part], window: int
) -> Iterator[Done]:
    """A thread cuts, and one supplies each copy. At most `window` parts are read and not given."""
    todo, room = queue.SimpleQueue[Part](), threading.Semaphore(window)
    news = queue.SimpleQueue[Done | Exception | int]()  # the number is that of all the parts

    def cut() -> None:
        count = 0
        for part in parts:
            room.acquire()
            todo.put(part)
            count += 1
        news.put(count)

    def supply(copy: Copy | FarCopy) -> None:
        while part := todo.get():
            try:
                status, output = copy.run(part.traces)
                if status:
                    raise WorkError(describe_exit(status))
            except WorkError as error:
                raise WorkError(f"{name} failed on {part.label}: {error}") from None
            news.put(Done(part, output))

    def guarded(work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            news.put(error)

    for work in (cut, *(partial(supply, copy) for copy in copies)):
        threading.Thread(target=guarded, args=(work,), daemon=True).start()
    early: dict[int, Done] = {}
    given, total = 0, None
    while given != total:
        match latest := news.get():
            case Done(part):
                early[part.number] = latest
            case int():
                total = latest
            case _:
                raise latest
        while given in early:
            yield early.pop(given)
            given += 1
            room.release()
