"""What the velocity picker remembers for each node."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

from tkdsu import settings

NAME = "velocity_pickers"
MOST_NODES = 50  # those that were used last
MOST_BESIDE = 10


class PickerChoices(NamedTuple):
    low: float = 0  # both are 0 while the range follows the data
    high: float = 0
    step: int = 1
    beside: int = 0


def recall(key: str) -> PickerChoices:
    """The defaults stand in for an entry that is missing or makes no sense."""
    saved = settings.recall(NAME, dict[str, Any]()).get(key, {})
    with contextlib.suppress(TypeError, ValueError, KeyError, OverflowError):
        low, high, step, beside = (float(saved[name]) for name in PickerChoices._fields)
        if (0 < low < high < math.inf or low == high == 0) and 0 <= beside <= MOST_BESIDE:
            return PickerChoices(low, high, max(int(step), 1), int(beside))
    return PickerChoices()


def remember(key: str, choices: PickerChoices) -> None:
    if key and choices != recall(key):
        others = [
            each for each in settings.recall(NAME, dict[str, Any]()).items() if each[0] != key
        ]
        with contextlib.suppress(OSError):  # picking goes on where nothing can be kept
            settings.remember(NAME, dict([*others[1 - MOST_NODES :], (key, choices._asdict())]))
