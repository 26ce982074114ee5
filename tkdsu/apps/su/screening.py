"""Which of SU's programs have their input looked at on its way to them, and for what.

Ours look for themselves. `screen.py` does the looking.
"""

from __future__ import annotations

from collections.abc import Mapping

from tkdsu.apps.record import Program

POSTSTACK = """sugazmig sumigfd sumigffd sumiggbzo sumiggbzoan sumigps sumigpspi sumigpsti
sumigsplit sumigtk""".split()  # noqa: SIM905
WATCHED = (*POSTSTACK, "sustack", "sunmo", "sustolt", "sudipfilt")
TABLE_READERS = ("a2b", "mkparfile", "unif2")


def screen_words(
    program: Program, scope: str, key: str, given: Mapping[str, str], advises: bool
) -> tuple[str, ...]:
    """The screen's arguments, or none if none is needed.

    Unless it `advises`, it looks only for NaN. Advice would be wrong for a program that is run on
    one gather at a time, and is not worth the way to another host that has numpy.
    """
    if program.origin != "su":
        return ()
    if program.name in TABLE_READERS and advises:
        return program.name, "", "text"
    if not program.reads == program.writes == "traces":
        return ()
    is_watched = program.name in WATCHED and advises
    cuts_times = program.name == "suwind" and not given.keys().isdisjoint({"tmin", "tmax"})
    cuts_times = cuts_times and "skip" not in given  # with which it can read only a file
    checks = {
        "NaN": _spreads_nan(program, scope),
        "input": is_watched or (program.name == "suazimuth" and advises),
        "delays": is_watched or (cuts_times and advises),
    }
    wanted = [name for name, is_wanted in checks.items() if is_wanted]
    return (program.name, key if scope == "gather" else "", *wanted) if wanted else ()


def _spreads_nan(program: Program, scope: str) -> bool:
    if scope == "gather" or (scope == "all" and program.seeks_stdin):
        return program.weight >= 10  # a light one, as susort or sustack, only moves or adds samples
    return scope == "all"
