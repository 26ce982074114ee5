"""The sample interval of a SEG-Y file, which it may state in three places. Needs no numpy."""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.traces.axes import DOMAINS
from tkdsu.traces.header import FIELDS, MAX_NS, word
from tkdsu.traces.layout import Layout

# Revision 2 has depth steps in metres or feet, but by an older custom they are in thousandths.
LEAST_THOUSANDTHS = 500
CDP_XY = slice(FIELDS["d1"][0], FIELDS["d2"][0])


class StatedInterval(NamedTuple):
    """As in a Layout."""

    dt: int
    stale_dt: int = 0
    step: float = 0


def _is_in_whole_units(short: int, extended: float, trid: int) -> bool:
    """Whether the interval of traces in depth or frequency is as revision 2 has it."""
    if trid not in DOMAINS:
        return False
    if DOMAINS[trid] == "frequency" and not extended:
        return False  # only tkdsu writes SU's spectra, and without that word they are in millihertz
    return 0 < (extended or short) < LEAST_THOUSANDTHS


def stated_interval(
    name: str, short: int, extended: float, header: bytes, layout: Layout, warnings: list[str]
) -> StatedInterval:
    """`header` is the first trace's, and the two intervals are the file header's."""
    order, revision = layout.order, layout.revision
    exact, of_trace, trid = (
        extended or short,
        word(header, "dt", order),
        word(header, "trid", order),
    )
    if of_trace and exact and of_trace != short and abs(of_trace - exact) >= 1:
        choice = f". To use the file header's, add sushw key=dt a={_whole(exact)}"
        warnings.append(
            f"{name}: the file header gives an interval of {exact:g} microseconds, but the "
            f"traces give {of_trace}, which is used{choice if _whole(exact) else ''}"
        )
        return StatedInterval(of_trace)
    if revision >= 2 and _is_in_whole_units(short, extended, trid):
        return StatedInterval(_whole(exact * 1e3), of_trace, exact)
    if not extended:
        return StatedInterval(of_trace or short)
    is_rounded = of_trace and abs(of_trace - exact) < min(1, exact)
    dt, stale_dt = of_trace if is_rounded else _whole(exact), of_trace if exact < 1 else short
    if abs(dt - exact) <= 1e-6 * exact:
        return StatedInterval(dt, stale_dt)
    step = exact / (1e3 if trid in DOMAINS else 1e6)
    if any(header[CDP_XY]):
        remedy = (
            f"cdpx and cdpy lie where d1 would keep it, so give programs dt={step:g} and plots "
            f"d1={step:g}, or first run sushw key=cdpy,d1 a=0,{step:g}"
        )
    else:
        remedy = f"built-in programs and plots use the exact d1, but SU's own need dt={step:g}"
    warnings.append(
        f"{name} has an interval of {exact:g} microseconds, but SU's header holds whole ones up "
        f"to {MAX_NS:,}, so {f'it is rounded to {dt}' if dt else 'dt is 0'}; {remedy}"
    )
    return StatedInterval(dt, stale_dt, step)


def _whole(interval: float) -> int:
    return round(interval) if interval < MAX_NS + 0.5 else 0
