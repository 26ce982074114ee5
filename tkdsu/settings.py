"""The few choices that are remembered from one start to the next."""

from __future__ import annotations

import json
import os
from typing import Any, TypeVar

from tkdsu.disk import replacing

FORMAT = 1

T = TypeVar("T")


def folder() -> str:
    return os.path.join(
        os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "tkdsu"
    )


def cache_folder() -> str:
    return os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tkdsu")


def _read() -> dict[str, Any]:
    try:
        with open(os.path.join(folder(), "settings.json"), "rb") as file:
            found = json.load(file)
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def recall(name: str, default: T) -> T:
    """The default also stands in for a value that is damaged, or of another type."""
    value = _read().get(name)
    return value if type(value) is type(default) else default


def remember(name: str, value: object) -> None:
    chosen = {"tkdsu_settings": FORMAT} | _read() | {name: value}
    os.makedirs(folder(), exist_ok=True)
    with replacing(os.path.join(folder(), "settings.json")) as file:
        file.write(json.dumps(chosen, indent=1).encode() + b"\n")
