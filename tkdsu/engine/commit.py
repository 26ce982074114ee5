"""Committing a job's outputs, so that the job's status says what became of them.

Each agent first hands over its drafts. Until then a process that dies takes them with it; from
then on they are removed only when we say so. If an agent is lost while it commits, a draft that has
gone was therefore committed, and a new agent on that host can finish the rest.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any

from tkdsu.agent import protocol
from tkdsu.agent.machine import AGENT
from tkdsu.agent.outputs import discard_drafts
from tkdsu.errors import UserError, WorkError
from tkdsu.hosts.client import Client
from tkdsu.hosts.link import connect

Drafts = list[list[Any]]  # the fields of each Draft


def commit_job(job: int, writers: Iterable[Client], others: Iterable[Client] = ()) -> None:
    """Raises UserError if the files are as they were, or else names those that are not."""
    waiting: dict[Client, Drafts] = {}
    written: list[str] = []
    try:
        for agent in writers:
            if drafts := agent.ask(protocol.HandOver(job))():
                waiting[agent] = drafts
        for agent, drafts in list(waiting.items()):
            _commit(agent, drafts)
            written += [f"{path} on {agent.name}" for path, *_ in waiting.pop(agent)]
    except UserError as error:
        for agent, drafts in waiting.items():
            with contextlib.suppress(UserError):
                discard = protocol.Call.of(discard_drafts, drafts)
                _insist(agent, discard, discard)
        if written:
            raise WorkError(f"{error}\nWritten all the same: {', '.join(written)}") from None
        raise
    for agent in others:
        with contextlib.suppress(UserError):  # its work is done, so its loss changes nothing
            agent.ask(protocol.HandOver(job))()


def _commit(agent: Client, drafts: Drafts) -> None:
    first, again = protocol.Commit(drafts, resume=False), protocol.Commit(drafts, resume=True)
    if not _insist(agent, first, again):
        names = ", ".join(path for path, *_ in drafts)
        raise WorkError(
            f"{agent.lost}\nIt was committing {names}, which may have been written or not; look "
            "before you run again"
        )


def _insist(agent: Client, request: protocol.Request, again: protocol.Request) -> bool:
    """If the agent is lost before it answers, put `again` to a new one. False if that is too."""
    if _is_answered(agent, request):
        return True
    try:
        spare = Client(connect(agent.host, AGENT), not agent.host.is_local, protocol.News)
    except UserError:
        return False
    with contextlib.closing(spare):
        return _is_answered(spare, again)


def _is_answered(agent: Client, request: protocol.Request) -> bool:
    try:
        agent.ask(request)()
    except UserError:
        if not agent.lost:
            raise
        return False
    return True
