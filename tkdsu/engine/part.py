"""What makes a Run of one job a part of a sweep, and what one part leaves for the next."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from tkdsu.engine.logs import LogWriter
from tkdsu.errors import WorkError
from tkdsu.plan.host_choice import Site
from tkdsu.plan.host_facts import Survey

if TYPE_CHECKING:
    from concurrent.futures import Future

    from tkdsu.engine.reuse import Provenance


class Handover(NamedTuple):
    """Of the nodes of a job that has run, by their ids."""

    sites: Mapping[int, Site] = {}
    files: Mapping[int, str] = {}  # with the output of some
    provenance: Mapping[int, Provenance] = {}  # empty if it ran without reuse


class Part(NamedTuple):
    log: LogWriter
    began: float  # the sweep's own start, by time.monotonic
    value: str | None = None  # None for a job that the values share
    copy_to: Mapping[int, str] = {}  # files for the output of nodes that others will read
    given: Handover = Handover()  # the nodes that have run already
    # If they are still running: what they hand over in the end, or None if they do not succeed.
    awaited: Future[Handover | None] | None = None
    on_start: Callable[[Handover], object] = lambda handover: None  # told what it will leave

    def revise(self, survey: Survey, site: Site) -> Site:
        step = site.step
        if step.id not in self.given.sites:
            return site._replace(step=step._replace(copy_to=self.copy_to.get(step.id, "")))
        # Its program and its host there say what its output is, and in which byte order.
        site = self.given.sites[step.id]
        if site.host not in survey.facts:
            raise WorkError(f"host {site.host} is no longer running", step.command.place)
        stored = self.given.files.get(step.id, os.devnull)
        step = site.step._replace(command=step.command, files=(), copy_to="", stored=stored)
        return site._replace(step=step._replace(held=self.awaited is not None))
