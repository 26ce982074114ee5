"""Loads a family's kernels: compiled by numba if that is installed, and otherwise in numpy.

A family has two modules with the same functions, `numpy_kernels.py` and `numba_kernels.py`. The
second marks its functions with `numba_cache.compiled`.
"""

from __future__ import annotations

import importlib
from types import ModuleType

from tkdsu.errors import UserError


def load_kernels(family: str, kernel: str = "auto") -> ModuleType:
    """`family` is the name of a package, and `kernel` is auto, numpy or numba."""
    if kernel != "numpy":
        try:
            return importlib.import_module(f"{family}.numba_kernels")
        except (ImportError, OSError) as error:  # OSError: its compiler's library does not load
            if kernel == "numba":
                remedy = "install tkdsu's fast extra, in its clone: pip install '.[fast]'"
                raise UserError(f"kernel=numba cannot be used ({error}); {remedy}") from None
    return importlib.import_module(f"{family}.numpy_kernels")
