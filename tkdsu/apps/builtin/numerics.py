"""What the numerical programs share: transform lengths, sinc interpolation and checks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.header_values import has_interval, interval, set_delay, set_field, set_interval
from tkdsu.apps.parallel import say_once
from tkdsu.apps.params import Values, need
from tkdsu.traces.block import BLOCK_BYTES, Block
from tkdsu.traces.timing import COMPLEX_SPECTRUM as COMPLEX_SPECTRUM

Floats = NDArray[np.float32]
Spectra = NDArray[np.complex64]
f32 = np.float32  # times are rounded to samples in SU's precision, so that ties fall the same way
LONGEST_DT = 0.0655355  # seconds; the header's dt holds no more

# Padding decides where events wrap round, and how long a spectrum is, so we pad as SU does.
# Its transforms have lengths that divide 720720; given a choice, it takes one of these.
_FAVOURED = """
    1 3 4 8 15 28 30 35 36 40 42 45 48 56 84 90 105 112 120 126 140 144 168 180 182 210 252 280
    308 315 336 360 364 420 440 504 560 616 630 720 728 792 840 880 1008 1040 1092 1260 1320 1386
    1456 1540 1584 1680 1848 1872 1980 2184 2520 2640 2772 3080 3120 3276 3465 3696 3960 4004 4095
    4368 4620 5040 5544 6160 6552 6930 7280 7920 8008 8190 9240 9360 11088 11440 12012 13104 13860
    15015 16380 17160 18480 20020 20592 21840 24024 25740 27720 30030 32760 34320 36036 40040 45045
    48048 51480 55440 60060 65520 72072 80080 102960 120120 144144 180180 240240 360360 720720"""


def nint(x: ArrayLike) -> NDArray[np.int64]:
    """The nearest integer, with halves going away from zero as they do in SU."""
    wide = np.clip(np.asarray(x, float), -(2.0**53), 2.0**53)
    return np.asarray(wide + np.copysign(0.5, wide)).astype(np.int64)


def shortest_length(n: int) -> int:
    """The least length of at least `n` that SU can transform."""
    need(n <= 720720, "the section is too wide to transform; take fewer traces (suwind)")
    return next(length for length in itertools.count(n) if 720720 % length == 0)


def fastest_length(n: int) -> int:
    """The length from `n` to 2n that SU prefers."""
    least = shortest_length(n)
    favoured = next(length for length in map(int, _FAVOURED.split()) if length >= least)
    return {6: 11, 7: 11, 8: 15}.get(n, favoured)  # the three that break the rule


def real_length(n: int, choose: Callable[[int], int] = fastest_length) -> int:
    """The padded length of `n` real numbers, which are transformed as half as many complex."""
    return 2 * choose((n + 1) // 2)


def spectra(samples: Floats, n: int) -> Spectra:
    """The transform of each trace padded to `n`, over n, and then some of empty traces.

    numpy transforms traces in groups, and leftovers by slower code that may round otherwise. With
    no norm it would work in double precision, at a fifth of the speed.
    """
    padded = np.zeros((len(samples) + -len(samples) % 8, n), np.float32)
    padded[: len(samples), : samples.shape[1]] = samples
    return np.fft.rfft(padded, norm="forward").astype(np.complex64, copy=False)


def grid(first: float | np.float32, step: float | np.float32, count: int) -> Floats:
    """Evenly spaced places, rounded as by SU's running sum unless that strays by a quarter step."""
    steps = np.full(count, step, f32)
    steps[0] = first
    summed, exact = steps.cumsum(dtype=f32), first + step * np.arange(count)
    return summed if abs(summed - exact).max() < abs(float(step)) / 4 else exact.astype(f32)


def sinc_weights(fractions: int) -> Floats:
    """Row i interpolates at i/`fractions` of a sample past the fourth of eight samples.

    They are the least-squares fit to a sinc up to 62% of Nyquist (Larner's band for 8 points).
    """
    band, taps = 0.066 + 0.265 * np.log(8), np.arange(-3, 5)
    wanted = np.sinc(band * (np.linspace(0, 1, fractions + 1) - taps[:, None]))
    weights = np.linalg.solve(np.sinc(band * (taps - taps[:, None])), wanted).T
    weights[[0, -1]] = np.eye(8)[3:5]
    return np.ascontiguousarray(weights, np.float32)


def warn(program: str, message: str) -> None:
    """Once, however many blocks give cause."""
    say_once(f"{program}: warning: {message}")


def positive(p: Values, *names: str) -> None:
    """Refuse these parameters unless they are unset or more than 0."""
    for name in names:
        need(p.get(name, 1) > 0, f"{name}={p.get(name, 1):g} must be more than 0")


def interval_or_4ms(program: str, header: np.void, given: float | None) -> float:
    if given is None and not has_interval(header):
        warn(program, "dt is 0 in the headers, so 0.004 s is assumed; set it with dt=SECONDS")
        given = 0.004
    return interval(header, given)


def set_sampling(block: Block, dt: float, start: float = 0) -> None:
    """For new traces. Times that dt and delrt can hold are cut short there, as SU cuts them."""
    for key, seconds, per_second, set_exactly in (
        ("dt", dt, 1e6, set_interval),
        ("delrt", start, 1e3, set_delay),
    ):
        set_exactly(block.headers, seconds)
        if math.isclose(block.headers[key][0], seconds * per_second, rel_tol=1e-6):
            set_field(block, key, float(f32(seconds)) * per_second)


def check_picks(kind: str, times: Sequence[float], velocities: Sequence[float]) -> None:
    """Refuse a velocity function, such as tmig= and vmig=, that makes no sense."""
    need(
        len(times) == len(velocities),
        f"t{kind} has {len(times)} values and v{kind} has {len(velocities)}; "
        "give a time for each velocity",
    )
    need((np.diff(times) > 0).all(), f"the times in t{kind} must increase")
    need(min(velocities) > 1e-9, f"the velocities in v{kind} must be more than 0")


def cuts(count: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, count, size)]


def blocks_of(headers: NDArray[np.void], samples: Floats) -> Iterator[Block]:
    """A whole section in blocks, so that writing it does not copy it all at once."""
    for rows in cuts(len(headers), 1 + BLOCK_BYTES // (4 * samples.shape[1] + 240)):
        yield Block(headers[rows], samples[rows])
