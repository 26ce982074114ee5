"""What a bare Python runs to become an agent. Its text is sent, so it imports nothing of ours.

It writes each file under another name first, and the folder is named after the contents. So any
number may do this at once, and what a kill or a cleaner of old files has spoilt is sent again.
"""

import contextlib
import json
import os
import sys
import time
import zlib

WANTS_CODE = b"tkdsu-agent wants code"
UNUSED_SECONDS = 14 * 86400  # after which another release's code is removed


def host_folder(*parts: str) -> str:
    """In the folder that has all that tkdsu keeps on a host."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.abspath(os.path.join(cache, "tkdsu", "host", *parts))


def private_folder(name: str) -> str:
    os.makedirs(host_folder(), 0o700, exist_ok=True)
    os.makedirs(host_folder(name), 0o700, exist_ok=True)
    return host_folder(name)


def private_environment() -> str:
    """Where --install puts the packages. Machines of several kinds may share one home."""
    return host_folder("python", f"{sys.implementation.cache_tag}-{os.uname().machine}")


def _is_whole(folder: str, sizes: dict[str, int]) -> bool:
    try:
        return all(os.path.getsize(f"{folder}/{name}") == size for name, size in sizes.items())
    except OSError:
        return False


def _fetch(folder: str) -> None:
    os.write(1, WANTS_CODE + b"\n")
    packed = sys.stdin.buffer.read(int(sys.stdin.buffer.readline()))
    for name, text in json.loads(zlib.decompress(packed)).items():
        path = f"{folder}/{name}"
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(draft := f"{path}.{os.urandom(6).hex()}", "wb") as file:
            file.write(text.encode())
        os.replace(draft, path)


def _remove_unused(parent: str) -> None:
    for entry in list(os.scandir(parent)):
        with contextlib.suppress(OSError):
            if entry.stat().st_mtime < time.time() - UNUSED_SECONDS:
                import shutil

                shutil.rmtree(entry.path)


def prepare(digest: str, sizes: dict[str, int]) -> str:
    """See that the code is here, and can be imported. Gives the Python that should run it."""
    try:
        folder = os.path.join(private_folder("code"), digest)
        if not _is_whole(folder, sizes):
            _fetch(folder)
        os.utime(folder)
        _remove_unused(os.path.dirname(folder))
    except OSError as error:
        remedy = "make room, or set XDG_CACHE_HOME there"
        sys.exit(f"cannot keep its code in {host_folder()}: {error.strerror}; {remedy}")
    sys.path.insert(0, folder)
    private = os.path.join(private_environment(), "bin", "python")
    return private if os.path.exists(private) else sys.executable
