"""The few choices that are remembered from one start to the next."""

from __future__ import annotations

import json
import os
from typing import Any, TypeVar

from tkdsu.disk import replacing
from tkdsu.text import warn

FORMAT = 1

T = TypeVar("T")


def folder() -> str:
    return os.path.join(
        os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "tkdsu"
    )


def cache_folder() -> str:
    return os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tkdsu")


def _path() -> str:
    return os.path.join(folder(), "settings.json")


def _ignore(fault: str) -> None:
    warn(_path(), f"{fault}, so the default is used; correct the file, or remove it")


def _read() -> dict[str, Any]:
    try:
        with open(_path(), "rb") as file:
            found = json.load(file)
    except OSError:
        return {}
    except ValueError as error:
        _ignore(f"it is not JSON ({error})")
        return {}
    if isinstance(found, dict):
        return found
    _ignore("it has no names and values in braces")
    return {}


def recall(name: str, default: T) -> T:
    """With a warning, the default also stands in for a value that is damaged or of another type."""
    value = _read().get(name, default)
    if type(default) is int and type(value) is float and value.is_integer():  # such as 5e9
        value = int(value)
    if type(value) is type(default):
        return value
    _ignore(f"{name} should be like {json.dumps(default)}, and not {json.dumps(value)}")
    return default


def remember(name: str, value: object) -> None:
    chosen = {"tkdsu_settings": FORMAT} | _read() | {name: value}
    os.makedirs(folder(), exist_ok=True)
    with replacing(_path()) as file:
        file.write(json.dumps(chosen, indent=1).encode() + b"\n")
