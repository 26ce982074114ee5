"""sufirstbreak: the time of the first arrival on each trace of each shot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.geometry.checks import POSITION_KEYS, check_positions
from tkdsu.apps.builtin.numerics import cuts, positive, warn
from tkdsu.apps.builtin.statics import pick_table
from tkdsu.apps.builtin.statics.onsets import find_onsets
from tkdsu.apps.builtin.statics.pick_table import COLUMNS, PICK, PickRows
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.builtin.statics.stations import offsets
from tkdsu.apps.header_values import delays, interval, intervals
from tkdsu.apps.parallel import parallel_map
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces, alike
from tkdsu.text import plural, say, traces_text
from tkdsu.traces.block import Block, Rows, to_block
from tkdsu.traces.gathers import whole_gathers
from tkdsu.traces.lengths import scaled

# The user's own picks: for a fldr and a tracf, a time, or None for no pick.
Corrections = Mapping[tuple[int, int], float | None]
NOT_SEISMIC = (2, 3, 4, 5, 6, 7, 8, 9, 10)  # trid of dead and dummy traces, time breaks and so on
LEAST_SAMPLES = 16
DOUBTFUL = 0.5  # a quality below this is worth a look


def corrections(p: Values) -> Corrections:
    found: dict[tuple[int, int], float | None] = {}
    for values in p.pick or ():
        need(
            len(values) >= 3
            and len(values) % 2
            and not any(n % 1 for n in values[:1] + values[1::2]),
            "pick= takes a fldr, and then pairs of tracf and time, as in pick=3,12,0.045",
        )
        for tracf, time in zip(values[1::2], values[2::2], strict=True):
            found[int(values[0]), int(tracf)] = time
    for fldr, *channels in p.drop or ():
        need(channels, "drop= takes a fldr, and then one tracf or more, as in drop=3,12,13")
        found |= {(fldr, tracf): None for tracf in channels}
    return found


def check(p: Values) -> None:
    positive(p, "period")
    need(p.get("tmax", math.inf) > p.tmin, "tmax= must be more than tmin=")
    need(0 <= p.qmin <= 1, f"qmin={p.qmin:g} must be from 0 to 1")


def automatic_picks(p: Values, shot: Block) -> PickRows:
    """A row for each trace of one shot."""
    headers = shot.headers
    picks = np.zeros(len(headers), PICK)
    for key in set(PICK.fields or ()) - {"time", "quality", "offset"}:
        picks[key] = scaled(headers, key)
    picks["time"], picks["offset"] = np.nan, offsets(headers)
    dt, starts = interval(headers[0]), delays(headers)
    need(
        np.allclose(intervals(headers), dt, atol=0),
        f"the traces of fldr={headers['fldr'][0]} have different sample intervals (dt); "
        "give them the same one with suresamp dt=",
    )
    is_seismic = ~np.isin(headers["trid"], NOT_SEISMIC) & np.isfinite(shot.samples).all(axis=1)
    for start in np.unique(starts).tolist():
        first = max(0, math.ceil((p.tmin - start) / dt - 1e-6))
        end = None if p.tmax is None else max(0, round((p.tmax - start) / dt) + 1)
        samples = shot.samples[:, :end]
        if samples.shape[1] - first < LEAST_SAMPLES:
            continue
        live = np.flatnonzero(
            is_seismic & (starts == start) & (np.ptp(samples[:, first:], axis=1) > 0)
        )
        if len(live):
            period = p.period and min(max(4, p.period / dt), samples.shape[1])
            found = find_onsets(samples[live].astype(float), picks["offset"][live], first, period)
            picks["time"][live] = (start + dt * found.samples).round(6)
            picks["quality"][live] = found.quality.round(2)
    picks["time"][picks["quality"] < p.qmin] = np.nan
    return picks


def corrected(picks: PickRows, changes: Corrections) -> PickRows:
    picks = picks.copy()
    shots = list({fldr for fldr, _ in changes})
    for row in np.flatnonzero(np.isin(picks["fldr"], shots)):
        key = int(picks["fldr"][row]), int(picks["tracf"][row])
        if key in changes:
            time = changes[key]
            picks["time"][row], picks["quality"][row] = np.nan if time is None else time, 1
    return picks


def sufirstbreak(p: Values, traces: Traces) -> Iterator[str]:
    check(p)
    changes, progress = corrections(p), ProgressLog("sufirstbreak")

    def pick(rows: Rows) -> list[NDArray[np.float64]]:
        shots = alike(to_block(rows, traces.order), "fldr")
        return [automatic_picks(p, shot).view(float) for shot in shots]

    found, done = list[PickRows](), 0
    for shots in parallel_map(pick, whole_gathers(traces.chunks, "fldr", traces.order)):
        found += [shot.copy().view(PICK) for shot in shots]
        done += sum(len(shot) for shot in found[-len(shots) :])
        progress.tell("picking", done, traces.count)
    picks = corrected(np.concatenate(found), changes)
    check_positions("sufirstbreak", {key: picks[key] for key in POSITION_KEYS})
    _report(picks, [int(shot["fldr"][0]) for shot in found], changes)
    if p.sgt:
        text = pick_table.sgt_text(picks)
        with bare.text_file(p.sgt) as file:
            file.write(text)
    yield ",".join(COLUMNS) + "\n"
    for rows in cuts(len(picks), 10_000):
        yield "".join(pick_table.csv_lines(picks[rows]))


def _report(picks: PickRows, shots: list[int], changes: Corrections) -> None:
    keys = pick_table.trace_keys(picks["fldr"], picks["tracf"])
    if problem := pick_table.clash(keys):
        need(not changes, problem)
        warn("sufirstbreak", problem)
    need(
        problem or len(set(shots)) == len(shots),
        "the traces of a shot do not lie together; sort them first with susort fldr tracf",
    )
    named = np.array(list(changes), np.int64).reshape(-1, 2)
    if len(unused := named[~np.isin(pick_table.trace_keys(*named.T), keys)]):
        text = f"{plural(len(unused), 'correction')} in pick= or drop= found no trace"
        warn("sufirstbreak", f"{text}; the first is for fldr={unused[0, 0]} tracf={unused[0, 1]}")
    picked = np.isfinite(picks["time"])
    need(
        picked.any(),
        "no trace has a first break; check that the traces are live, and tmin=, tmax= and qmin=",
    )
    doubtful = int((picks["quality"][picked] < DOUBTFUL).sum())
    say(
        f"sufirstbreak: picked {picked.sum():,} of {traces_text(len(picks))} in "
        f"{plural(len(shots), 'shot')}; {doubtful:,} with a quality below {DOUBTFUL}"
    )
