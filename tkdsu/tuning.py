"""What is asked of the system for the sake of speed alone."""

from __future__ import annotations

import contextlib
import fcntl
import gc
import os
import signal
import sys
from collections.abc import Iterator

CORES = "TKDSU_CORES"  # a variable that limits a program to so many; farms and forkmerge set it
PART = "TKDSU_PART"  # they set this one too, to say that a program gets only a part of the traces


def cores() -> int:
    present = os.cpu_count() or 1
    if sys.platform == "linux":
        present = len(os.sched_getaffinity(0))
    limit = os.environ.get(CORES, "")
    return max(1, min(present, int(limit))) if limit.isdecimal() else present


def available_memory() -> int:
    """In bytes; 0 on a host that has neither /proc nor psutil."""
    with contextlib.suppress(OSError, IndexError), open("/proc/meminfo") as facts:
        return 1024 * int(facts.read().split("MemAvailable:")[1].split()[0])
    with contextlib.suppress(ImportError):
        import psutil

        return int(psutil.virtual_memory().available)
    return 0


def widen(pipe: int) -> None:
    """A pipe that holds a block of traces lets its two ends work at once."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)


def keep_freed_memory() -> None:
    """Once glibc has seen this much freed, it keeps each block's memory for the next.

    Otherwise it gives the pages back every time, which doubles the time of a quick program.
    """
    bytes(16 << 20)


def one_blas_thread() -> None:
    """For a process that loaded numpy outside `quick_imports`, as the window does.

    OpenBLAS's threads wait for each other by spinning, which takes minutes on a busy machine.
    """
    import ctypes

    from numpy.linalg import _umath_linalg

    library = ctypes.CDLL(_umath_linalg.__file__)  # names are also sought in what it links to
    for prefix in ("scipy_openblas", "openblas"):  # in numpy's wheels, and in other builds
        for suffix in ("64_", ""):
            if set_threads := getattr(library, f"{prefix}_set_num_threads{suffix}", None):
                set_threads(1)


@contextlib.contextmanager
def quick_imports() -> Iterator[None]:
    """Load modules without the costs that outweigh a small job."""
    # OpenBLAS starts a thread per core. The limit is taken back so that children do not inherit it.
    ours = "OPENBLAS_NUM_THREADS" not in os.environ
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # modules are never garbage, so searching them is wasted, now and at exit
    # Ctrl-C waits, since numpy would turn it into an ImportError.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if ours:
            del os.environ["OPENBLAS_NUM_THREADS"]
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
