"""sumaxpower: residual statics, as the shifts of stations that give the stack most power.

The method is Ronen and Claerbout's (1985). Each station in turn is moved to where its traces agree
best with the stacks of the other traces in their cdps.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from tkdsu.apps.builtin import bare, sinc
from tkdsu.apps.builtin.geometry.checks import POSITION_KEYS, check_positions
from tkdsu.apps.builtin.numerics import Floats, positive
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.builtin.statics.stack_power import StackPower
from tkdsu.apps.builtin.statics.stations import (
    Doubles,
    Indices,
    Stations,
    again,
    scan,
    write_stations,
)
from tkdsu.apps.header_values import delay, interval, set_field
from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.text import plural, say
from tkdsu.traces.block import Block, to_block

PLACES = ("sx", "sy", "gx", "gy")
BLURS = (0.7, 0.35)  # of the first passes; see StackPower.improve
ENOUGH = 0.0003  # a pass that raises the power by a smaller share is the last


def sumaxpower(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "maxshift", "niter")
    dt, start = interval(traces.first), delay(traces.first)
    first = max(0, round((p.get("tmin", start) - start) / dt))
    end = min(traces.ns, round((p.get("tmax", start + traces.ns * dt) - start) / dt) + 1)
    need(
        end - first > 1,
        f"tmin= to tmax= must hold some of the traces' times, which are {start:g} to "
        f"{start + (traces.ns - 1) * dt:g} s",
    )
    need(
        p.maxshift < (end - first) * dt / 2,
        f"maxshift={p.maxshift:g} is too long for a window of {(end - first) * dt:g} s; "
        "give it in seconds",
    )
    traces.same_times()
    traces.warn_of_nan()
    spool, progress = RereadableInput(traces), ProgressLog("sumaxpower")
    words = scan(spool, traces, ("cdp", *POSITION_KEYS), progress)
    stations, count = Stations.of(words), len(words["cdp"])
    check_positions("sumaxpower", words)
    folds = np.unique(words["cdp"], return_counts=True)[1]
    need(len(folds) > 1, "every trace has the same cdp; set it first, as with sumidbin")
    need(folds.max() > 1, "each cdp has only one trace; give the traces before they are stacked")

    def read(numbers: Indices) -> Floats:
        return to_block(spool.take(numbers), traces.order).samples[:, first:end]

    stack = StackPower(read, end - first, words["cdp"], stations, p.maxshift / dt, progress)
    before = power = stack.power
    need(before > 0, "the traces are all zero from tmin= to tmax=")
    for done in range(1, p.niter + 1):
        is_early = done <= len(BLURS) and done < p.niter
        stack.improve(f"pass {done}", BLURS[done - 1] if is_early else 0)
        power, last = stack.power, power
        if not is_early and power < last * (1 + ENOUGH):
            break
    ms = 1000 * dt * stack.shifts
    say(
        f"sumaxpower: the stack's power rose {power / before:.3f} times in {done} of at most "
        f"{p.niter} passes; the shifts of {plural(len(ms), 'station')} are "
        f"{np.sqrt(np.mean(ms**2)):.1f} ms rms, and at most {abs(ms).max():.1f}"
    )
    if p.table:
        write_stations(p.table, stations, {"static": ms})
    statics = stations.header_words(ms)
    if p.shifts:
        _write_shifts(p.shifts, {key: words[key] for key in PLACES} | statics)
    lags = stack.shifts[stations.source] + stack.shifts[stations.receiver]
    for rows, block in again(spool, traces, count, progress, "writing"):
        for key, values in statics.items():
            set_field(block, key, block.headers[key] + values[rows], rows.start)
        _shift_keeping_mutes(block.samples, lags[rows])
        yield block


def _write_shifts(path: str, columns: Mapping[str, Doubles]) -> None:
    with bare.text_file(path) as file:
        rows = np.column_stack(list(columns.values())) + 0.0  # which makes -0 into 0
        np.savetxt(file, rows, "%.12g", ",", header=",".join(columns), comments="")


def _shift_keeping_mutes(samples: Floats, lags: Doubles) -> None:
    """Interpolation would spread into a mute, and sustack counts the samples that are not zero."""
    starts = (samples != 0).argmax(axis=1)
    sinc.shift(samples, lags)
    for trace, start, lag in zip(samples, starts.tolist(), lags.tolist(), strict=True):
        trace[: max(0, round(start - lag))] = 0
