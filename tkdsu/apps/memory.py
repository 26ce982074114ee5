"""Refusing work that cannot fit in memory, before the system ends it."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator

from tkdsu.errors import WorkError
from tkdsu.tuning import available_memory

MEMBERSHIP, GROUPS = "/proc/self/cgroup", "/sys/fs/cgroup"


def _room_in_groups() -> Iterator[int]:
    """Batch jobs and containers are control groups. The limit may be on any group above ours."""
    try:
        with open(MEMBERSHIP) as file:
            lines = [line.rstrip("\n").split(":", 2) for line in file]
    except OSError:
        return
    for _, controllers, path in lines:
        if not controllers:
            top, limit, used = GROUPS, "memory.max", "anon"
        elif "memory" in controllers.split(","):  # version 1
            top, limit, used = f"{GROUPS}/memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        names = path.split("/")
        for depth in range(len(names)):
            folder = top + "/".join(names[: depth + 1])
            with (
                contextlib.suppress(OSError, ValueError),  # no such group here, or no limit
                open(f"{folder}/{limit}") as allowed,
                open(f"{folder}/memory.stat") as figures,
            ):
                # Cached files count towards the limit too, but give way.
                yield int(allowed.read()) - int(dict(map(str.split, figures)).get(used, 0))


def _slurm_limit() -> int:
    """In bytes, or 0. Slurm may enforce it by watching the job, without a control group."""
    node, cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (node or cpu * cpus) << 20


def free_memory() -> float:
    """The bytes that this process may still allocate."""
    import resource

    free = [available_memory() or math.inf, *_room_in_groups()]
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        free.append(limit - _own_memory()[0])
    if limit := _slurm_limit():
        free.append(limit - _own_memory()[1])
    return max(0, min(free))


def _own_memory() -> tuple[int, int]:
    """Its virtual and resident bytes. A host may have numpy and no psutil."""
    with contextlib.suppress(OSError), open("/proc/self/statm") as file:
        virtual, resident = (int(n) * os.sysconf("SC_PAGESIZE") for n in file.read().split()[:2])
        return virtual, resident
    import psutil

    facts = psutil.Process().memory_info()
    return facts.vms, facts.rss


def need_memory(size: float, what: str, free: float | None = None) -> None:
    """Refuse `what` if it takes more bytes than there are."""
    if size < 50e6:  # not worth the time that asking takes
        return
    free = free_memory() if free is None else free
    if size > free:
        raise WorkError(
            f"{what} would take {size / 1e6:,.0f} MB of memory, and {free / 1e6:,.0f} MB is free; "
            "use fewer traces or samples (suwind), or a larger machine or batch job"
        )
