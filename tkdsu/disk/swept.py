"""A temporary folder that goes however its users end."""

from __future__ import annotations

import contextlib
import fcntl
import os
import select
import subprocess
import tempfile
from collections.abc import Iterator

LIFELINE = 60  # a descriptor well above those that scripts open by number


@contextlib.contextmanager
def swept_folder() -> Iterator[str]:
    """A folder that stays until the last process started meanwhile has ended.

    Each process inherits one end of a pipe, and a small shell removes the folder when the other
    end runs dry, even if we are killed.
    """
    folder = os.path.abspath(tempfile.mkdtemp(prefix="tkdsu-"))
    read, write = os.pipe()
    sweeper = subprocess.Popen(
        ["/bin/sh", "-c", 'read -r _; command -p rm -rf "$0"', folder],
        stdin=read,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",
        start_new_session=True,
    )
    inherited = fcntl.fcntl(write, fcntl.F_DUPFD, LIFELINE)
    os.close(write)
    try:
        yield folder
    finally:
        os.close(inherited)
        if select.select([read], [], [], 0)[0]:
            sweeper.wait()
        os.close(read)
