"""Compiling with numba, and keeping the result on disk where that works.

numba's own cache raises an error if a file is cut short or the disk is full, and runs damaged
machine code. Here any such fault only costs the time to compile again.
"""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
internals: Any = numba.core  # numba has no public way to change its cache


def compiled(function: Function) -> Function:
    """The function as machine code that threads can run at once. Only a * b + c may round
    otherwise than it is written."""
    dispatcher: Any = numba.njit(nogil=True, fastmath={"contract"})(function)
    # With no folder to write to, or a numba whose cache is built otherwise, nothing is kept.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        cache = internals.caching.FunctionCache(function)
        cache._cache_file = _CheckedFiles(cache._cache_file)
        dispatcher._cache = _OptionalCache(cache)
    return cast(Function, dispatcher)


class _CheckedFiles:
    """numba's cache files, with a checksum on the code in each."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: object, code: object) -> None:
        data = internals.serialize.dumps(code)
        self._files.save(key, (zlib.crc32(data), data))

    def load(self, key: object) -> object:
        if (saved := self._files.load(key)) is None:
            return None
        checksum, data = saved
        return internals.serialize.loads(data) if zlib.crc32(data) == checksum else None


class _OptionalCache:
    """A cache that never fails. Reading a damaged file can raise an error of any kind."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: object) -> object:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self._cache.flush()  # a new index, so that the next run finds what this one saves
            return None

    def save_overload(self, *arguments: object) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments)
