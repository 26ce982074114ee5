"""Refusing work that cannot fit in memory, before the system ends it."""

from __future__ import annotations

from tkdsu.errors import WorkError


def free_memory() -> float:
    """The bytes that this process may still allocate."""
    import resource

    import psutil

    free = [float(psutil.virtual_memory().available)]
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        free.append(limit - psutil.Process().memory_info().vms)
    try:
        with open("/sys/fs/cgroup/memory.max") as file:  # a container's limit
            free.append(int(file.read()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        pass
    return min(free)


def need_memory(size: float, what: str, free: float | None = None) -> None:
    """Refuse `what` if it takes more bytes than there are."""
    if size < 50e6:  # not worth the time that asking takes
        return
    free = free_memory() if free is None else free
    if size > free:
        raise WorkError(
            f"{what} would take {size / 1e6:,.0f} MB of memory, and {free / 1e6:,.0f} MB is free; "
            "use fewer traces or samples (suwind), or a larger machine"
        )
