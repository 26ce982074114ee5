"""Plan, place, spawn and monitor a flow. Calling this package calls `tkdsu.api.run`."""

import sys
from types import ModuleType
from typing import Any

from tkdsu.entries import find


class _Callable(ModuleType):
    """`tkdsu.run` names both this package and the public function."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return find("tkdsu.api:run")(*arguments, **options)


sys.modules[__name__].__class__ = _Callable
