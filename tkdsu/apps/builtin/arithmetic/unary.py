"""Arithmetic on each trace by itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import f32, positive
from tkdsu.apps.header_values import interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.block import Block

Array = NDArray[Any]


def suop(p: Values, traces: Traces) -> Output:
    positive(p, "nw")
    width = p.nw | 1

    def changed(block: Block) -> Block:
        headers, samples = block
        if p.op in TIMED:
            samples[:] = TIMED[p.op](samples, f32(interval(headers[0])))
        elif p.op in WINDOWED:
            need(width <= traces.ns, f"nw={width} is more than a trace's {traces.ns} samples")
            samples[:] = WINDOWED[p.op](samples, width)
        else:
            samples[:] = PLAIN[p.op](samples)
        return block

    if p.op in QUICK:  # more cores would cost more than they gain
        return traces.by_block(changed, parallel=False)
    if p.op in TIMED:
        return traces.by_block(changed, "dt")
    if p.op == "despike":  # which copies every window
        return traces.by_block(changed, width=traces.ns * width // 4)
    return traces.by_block(changed)


def _sign(x: Array) -> Array:
    """As in SU, 0 counts as positive."""
    return 1 - 2 * (x < 0).astype(f32)


def _signed(logarithm: Callable[[Array], Array], x: Array) -> Array:
    return np.asarray(_sign(x) * logarithm(abs(x) + (x == 0)))


def quotient(x: Array | int, y: Array) -> Array:
    """x/y, or 0 where y is 0."""
    result = np.asarray(x / y)
    np.copyto(result, 0, where=y == 0)
    return result


def _unit_modulus(x: Array) -> Array:
    need(x.shape[1] % 2 == 0, "op=cnorm needs pairs of real and imaginary parts, as from sufft")
    return quotient(x, abs(x.view(np.complex64)).repeat(2, axis=1))


def _rms(x: Array) -> Array:
    result = np.zeros_like(x)
    result[:, 0] = np.sqrt(np.square(x).mean(axis=1))
    return result


def _inner(values: Array, before: int = 1, after: int = 1) -> Array:
    """With zeros for the samples at the ends, which have no value."""
    return np.pad(values, ((0, 0), (before, after)))


def _running_sum(x: Array) -> Array:
    """Each addition waits for the last, so two traces are summed at once, as one complex trace."""
    pairs = np.zeros(x[::2].shape, np.complex64)
    pairs.real, pairs.imag[: len(x) // 2] = x[::2], x[1::2]
    pairs.cumsum(axis=1, out=pairs)
    x[::2], x[1::2] = pairs.real, pairs.imag[: len(x) // 2]
    return x


def _reflectivity(x: Array) -> Array:
    sums = x[:, 1:] + x[:, :-1]
    np.copyto(sums, 1, where=sums == 0)
    np.divide(np.diff(x), sums, out=x[:, 1:])
    x[:, 0] = 0
    return x


def _turns(x: Array) -> tuple[Array, Array]:
    """Which samples are peaks, and which troughs."""
    need(x.shape[1] > 2, "this op= needs traces of 3 samples or more")
    up, down = x[:, 1:] > x[:, :-1], x[:, 1:] < x[:, :-1]
    return _inner(up[:, :-1] & down[:, 1:]), _inner(down[:, :-1] & up[:, 1:])


def _spikes(x: Array) -> Array:
    return np.asarray(x * np.logical_or(*_turns(x)))


def _held_spikes(x: Array) -> Array:
    """Each peak or trough lasts until the next; the last one of a trace lasts for one sample."""
    starts = np.logical_or(*_turns(x))
    values = x * starts
    last = x.shape[1] - 1 - starts[:, ::-1].argmax(axis=1)
    starts[:, 0] = True
    starts[np.arange(len(x)), (last + 1) % x.shape[1]] = True
    latest = starts.cumsum() - 1  # several times quicker than repeat, as the runs are short
    held: Array = values.take(np.flatnonzero(starts)).take(latest, mode="clip")
    return held.reshape(x.shape)


def _local_frequency(x: Array, dt: np.float32) -> Array:
    """One over the time from trough to trough, and 0 after the last."""
    starts = _turns(x)[1]
    starts[:, :5] = False  # so near the top, a cycle is cut too short to measure
    starts[:, 0] = True
    at = np.flatnonzero(starts)
    lengths = np.diff(at, append=x.size)
    whole = (at + lengths) % x.shape[1] != 0
    return np.asarray((whole / (lengths * dt)).astype(f32).repeat(lengths).reshape(x.shape))


def _least_at_crossings(x: Array) -> Array:
    """Beside a change of sign, the smaller of its two samples; 0 where the sign holds."""
    crosses = np.diff(x < 0)
    before, here, after = x[:, :-2], x[:, 1:-1], x[:, 2:]
    crossed, will_cross = crosses[:, :-1], crosses[:, 1:]
    take_before = crossed & ~will_cross & (abs(before) < abs(here))
    take_after = will_cross & ~crossed & (abs(after) <= abs(here))
    keep = (crossed | will_cross) & ~take_before & ~take_after
    result = x.copy()
    result[:, 1:-1] = before * take_before + after * take_after + here * keep
    result[:, 0] = 0
    return result


def _derivative(x: Array, dt: np.float32) -> Array:
    need(x.shape[1] > 1, "op=diff needs traces of 2 samples or more")
    return np.asarray(np.gradient(x, dt, axis=1))


def _drv2(x: Array, dt: np.float32) -> Array:
    x[:, 1:-1] = (x[:, :-2] - x[:, 1:-1]) / (2 * dt)
    return x


def _drv4(x: Array, dt: np.float32) -> Array:
    differences = x[:, 1:-3] - x[:, 3:-1]
    differences *= 8
    differences += x[:, 4:]
    differences -= x[:, :-4]
    np.divide(differences, 12 * dt, out=x[:, 2:-2])
    return x


def _shifts(x: Array, width: int) -> Iterator[Array]:
    """Each sample of every window but the first, which SU leaves out."""
    return (x[:, 1 + i : x.shape[1] - width + 1 + i] for i in range(width))


def _centred(values: Array, width: int) -> Array:
    return _inner(values, width // 2 + 1, width // 2)


def _mean(x: Array, width: int) -> Array:
    total = np.zeros((len(x), x.shape[1] - width), f32)
    for shifted in _shifts(x, width):
        total += shifted
    return total / width


def _variance(x: Array, width: int) -> Array:
    mean = _mean(x, width)
    total = np.zeros_like(mean)
    for shifted in _shifts(x, width):
        total += np.square(shifted - mean)
    return total / width


def _median(x: Array, width: int) -> Array:
    """Near the ends of the trace, that of its first or last window."""
    middles = np.sort(sliding_window_view(x, width, axis=1))[..., width // 2]
    return np.pad(middles, ((0, 0), (width // 2, width // 2)), "edge")


# A function may overwrite its argument.
PLAIN: dict[str, Callable[[Array], Array]] = {
    "nop": lambda x: x,
    "abs": lambda x: np.abs(x, out=x),
    "neg": lambda x: np.negative(x, out=x),
    "sgn": _sign,
    "sqr": np.square,
    "ssqr": lambda x: x * abs(x),
    "ssqrt": lambda x: np.copysign(np.sqrt(abs(x)), x),
    "inv": lambda x: quotient(1, x),
    "posonly": lambda x: np.fmax(x, 0),
    "negonly": lambda x: np.fmin(x, 0),
    "exp": np.exp,
    "sexp": lambda x: _sign(x) * np.exp(abs(x)),
    "slog": lambda x: _signed(np.log, x),
    "slog2": lambda x: _signed(np.log2, x),
    "slog10": lambda x: _signed(np.log10, x),
    "db": lambda x: 20 * _signed(np.log10, x),
    **{name: getattr(np, name) for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh")},
    "mod2pi": lambda x: x - f32(2 * np.pi) * np.floor(x / f32(2 * np.pi)),
    "s2v": lambda x: 1e6 / x,
    "s2vm": lambda x: 304800 / x,
    "d2m": lambda x: 1000 * x,
    "avg": lambda x: x - x.mean(axis=1, keepdims=True),
    "norm": lambda x: quotient(x, abs(x).max(axis=1, keepdims=True)),
    "cnorm": _unit_modulus,
    "rmsamp": _rms,
    "sum": _running_sum,
    "integ": _running_sum,
    "refl": _reflectivity,
    "spike": _spikes,
    "saf": _held_spikes,
    "lnza": _least_at_crossings,
}
QUICK = ("nop", "abs", "neg", "sqr", "d2m", "refl")
TIMED = {"diff": _derivative, "drv2": _drv2, "drv4": _drv4, "freq": _local_frequency}
WINDOWED: dict[str, Callable[[Array, int], Array]] = {
    "mean": lambda x, width: _centred(_mean(x, width), width),
    "var": lambda x, width: _centred(_variance(x, width), width),
    "std": lambda x, width: _centred(np.sqrt(_variance(x, width)), width),
    "despike": _median,
}
