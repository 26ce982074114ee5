"""What programs do to SEG-Y's file headers, which pass round them. Their records declare it."""

from __future__ import annotations

import contextlib
import os
import struct
from collections.abc import Sequence

from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import named_values, split_word
from tkdsu.apps.record import SegyEffect
from tkdsu.traces.history import FlowHistory
from tkdsu.traces.layout import TEXT_BYTES
from tkdsu.traces.origin import SegyFileHeaders

_SORTING_CODES = {"cdp": 2, "fldr": 5, "ep": 5, "sx": 5, "gx": 6, "offset": 7}
_STACKED = 4
_UNIT_CODES = {"m": 1, "ft": 2}
LONGEST_STEP = 150  # characters; picks for a whole line would fill the text header


def _effect(name: str) -> SegyEffect:
    """SU's program has the effect of ours of the same name."""
    return PROGRAMS[name].segy_effect if name in PROGRAMS else ""


def changed(
    origin: SegyFileHeaders, name: str, words: Sequence[str], one_for_one: bool
) -> SegyFileHeaders:
    """After the traces have passed through a program."""
    effect, given = _effect(name), named_values(words)
    if effect == "sets reel words":
        return _with_reel_words(origin, given)
    if effect == "stacks":
        return origin.sorted_by(_STACKED, 1).uncounted()
    if effect == "sorts":
        key = next((word.lstrip("+-") for word in words if "=" not in word), "cdp")
        code = _SORTING_CODES.get(key, 0)
        return origin if origin.sorting in (code, _STACKED) else origin.sorted_by(code, 0)
    if effect == "bins" and origin.reversed:  # its cdpx and cdpy are the right way round
        origin = origin._replace(reversed=None)
    converts_all = effect == "converts" and given.keys().isdisjoint({"trmin", "trmax"})
    return origin if one_for_one or converts_all else origin.uncounted()


def _with_reel_words(origin: SegyFileHeaders, given: dict[str, str]) -> SegyFileHeaders:
    """With the words of the binary header that segyhdrs was told to set."""
    from tkdsu.apps.builtin.floats.records import REEL_WORDS

    at = TEXT_BYTES
    for name, kind, _, _ in REEL_WORDS:
        with contextlib.suppress(KeyError, ValueError, struct.error):  # segyhdrs judges its words
            origin = origin.with_word(at, kind, int(given[name]))
        at += struct.calcsize(kind)
    return origin


def step_line(name: str, words: Sequence[str]) -> str:
    """One line of a history. Files lose their folders, which differ from host to host."""
    pairs = (split_word(word) for word in words)
    short = [f"{key}{'=' * bool(key)}{os.path.basename(value)}" for key, value in pairs]
    line = " ".join(" ".join([name, *short]).split())
    return f"{line[:LONGEST_STEP]}{'...' * (len(line) > LONGEST_STEP)}\n"


def history_of(lines: str) -> FlowHistory:
    """What a SEG-Y file should say of these `step_line`s."""
    steps = lines.splitlines()
    effects = [_effect(step.partition(" ")[0]) for step in steps]
    binning = " ".join(s for s, effect in zip(steps, effects, strict=True) if effect == "bins")
    unit = _UNIT_CODES.get(named_values(binning.split()).get("unit", ""), 0)
    return FlowHistory(steps, unit, binned=bool(binning), stacked="stacks" in effects)
