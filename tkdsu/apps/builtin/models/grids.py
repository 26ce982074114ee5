"""Velocities on a grid, as native 32-bit floats with depth varying fastest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.curves import curve, damped, smoothed
from tkdsu.apps.builtin.numerics import Floats, cuts, f32, grid, positive, warn
from tkdsu.apps.builtin.text_numbers import all_numbers
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.disk import replacing
from tkdsu.errors import UserError
from tkdsu.lexer.table import STDIN
from tkdsu.traces.block import BLOCK_BYTES

END = -9999  # a depth of this or less ends a boundary
EXAMPLE = (  # depths at x = 0, 250, 500, 750 and 1000: a basin over an anticline
    (0, 0, 0, 0, 0),
    (150, 190, 230, 190, 150),
    (350, 380, 420, 440, 450),
    (700, 620, 540, 620, 720),
    (900, 840, 760, 850, 920),
    (1000, 1000, 1000, 1000, 1000),
)


def _columns(count: int, nz: int) -> list[slice]:
    return cuts(count, 1 + BLOCK_BYTES // (8 * nz))


def makevel(p: Values) -> Iterator[bytes]:
    positive(p, "nx", "ny", "nz")
    need(p.dlens and p.tlens, "dlens= and tlens= cannot be 0")
    need_memory(60 * (p.nx + p.ny + p.nz), "the axes alone")
    xs, ys, z = grid(p.fx, p.dx, p.nx), grid(p.fy, p.dy, p.ny), grid(p.fz, p.dz, p.nz)
    random = np.random.default_rng(0)
    profile = p.v000 + p.dvdz * z + p.vzran * random.standard_normal(p.nz, f32)
    if p.vzfile:
        profile += bare.floats_in("vzfile", p.vzfile, p.nz)
    if p.vzc:
        profile += p.vzc * _chirp(p, z)
    down = (2 * (z - p.get("zlens", p.fz)) / p.tlens) ** 2
    for part in _columns(p.nx * p.ny, p.nz):
        ix, iy = np.divmod(np.arange(*part.indices(p.nx * p.ny)), p.ny)
        x, y = xs[ix, None], ys[iy, None]
        v = profile + (p.dvdx * x + p.dvdy * y)
        if p.vlens:
            across = (x - p.get("xlens", p.fx)) ** 2 + (y - p.get("ylens", p.fy)) ** 2
            v += p.vlens * np.exp(-p.values["lambda"] * (4 * across / p.dlens**2 + down))
        if p.vran:
            v += p.vran * random.standard_normal(v.shape, f32)
        yield v.astype(f32, copy=False).tobytes()


def _chirp(p: Values, z: Floats) -> NDArray[Any]:
    """A wave whose wavenumber goes linearly from that of l1c at z1c to that of l2c at z2c."""
    top, bottom = f32(p.get("z1c", p.fz)), f32(p.get("z2c", p.fz + (p.nz - 1) * p.dz))
    first, last = 2 * np.pi / np.array([p.get("l1c", p.dz), p.get("l2c", p.dz)])
    need(np.isfinite(first + last), "l1c= and l2c= cannot be 0")
    wave = np.sin(z * (first + (last - first) * (z / 2 - top) / (bottom - top)))
    return np.where((top < z) & (z < bottom), np.copysign(abs(wave) ** p.exc, wave), 0)


def unif2(p: Values) -> Iterator[bytes]:
    if p.tfile:
        with bare.text_file(p.tfile) as file:
            for depths in EXAMPLE:
                file.writelines(f"{250 * i} {depth}\n" for i, depth in enumerate(depths))
                file.write("1 -99999\n")
        return
    positive(p, "nx", "nz")
    need(p.ninf >= 0, f"ninf={p.ninf} cannot be negative")
    need_memory(60 * (p.nx * (p.ninf + 1) + p.nz), "the boundaries alone")
    xs, z = f32(p.fx) + np.arange(p.nx, dtype=f32) * f32(p.dx), grid(p.fz, p.dz, p.nz)
    boundaries = _boundaries(p, xs)
    laws = {name: p.get(name, [0] * (p.ninf + 1)) for name in ("x0", "z0", "dvdx", "dvdz")}
    laws["v00"] = p.get("v00", 1500 + 500 * np.arange(p.ninf + 1))
    for part in _columns(p.nx, p.nz):
        tops = boundaries[:, part, None]
        layer = np.where(z >= tops[-1], p.ninf, sum(z > top for top in tops[1:]))
        for name, values in laws.items():
            if layer.max() >= len(values):
                laws[name] = _lengthened(name, values, p.ninf + 1)
        x0, z0, dvdx, dvdz, v00 = (np.array(values, f32)[layer] for values in laws.values())
        yield (v00 + (xs[part, None] - x0) * dvdx + (z - z0) * dvdz).tobytes()


def _lengthened(name: str, values: list[float], layers: int) -> list[float]:
    """SU leaves the rest of a short list unset, which mostly gives 0. No velocity can be that."""
    rest = values[-1] if name == "v00" else 0
    has = f"{name}= has {len(values)} of the {layers} values that ninf={layers - 1} needs"
    warn("unif2", f"{has}; the deeper layers get {rest:g}. Give one for each layer, or set ninf=")
    return [*values, *[rest] * (layers - len(values))]


def _boundaries(p: Values, xs: Floats) -> Floats:
    """The depths at `xs` of the surface and of each interface, from the points on stdin."""
    values = all_numbers(bare.input_text(), STDIN, 2).astype(f32)
    need(len(values) and len(values) % 2 == 0, "the input must be pairs of numbers, x and z")
    need(np.isfinite(values).all(), "the input holds NaN or infinity")
    points = values.reshape(-1, 2)
    depths: list[NDArray[Any]] = []
    for some in np.split(points, np.flatnonzero(points[:, 1] <= END) + 1):
        x, z = some[some[:, 1] > END].T
        if len(x) and len(depths) <= p.ninf:
            depths.append(curve(p.method, x, z, xs, f"the x values of boundary {len(depths)}"))
    need(depths, "the input has no boundaries")
    if (lacking := p.ninf + 1 - len(depths)) > 0:
        warn(
            "unif2",
            f"ninf={p.ninf}, but the input has {len(depths) - 1} interfaces below the surface; "
            "as in SU, the last is repeated",
        )
    table = np.array(depths + depths[-1:] * lacking, f32)
    for upper, column in np.argwhere(table[1:] < table[:-1])[:1]:
        raise UserError(
            f"boundary {upper + 1} is above boundary {upper} at x={xs[column]:g} (the surface is "
            "0); move their points apart, or try method=linear"
        )
    return table


def smooth2(p: Values) -> Iterator[memoryview]:
    positive(p, "n1", "n2")
    window = p.get("win", [0, p.n1, 0, p.n2])
    need(
        len(window) == 4
        and 0 <= window[0] <= window[1] <= p.n1
        and 0 <= window[2] <= window[3] <= p.n2,
        f"win= must be a start and an end from 0 to {p.n1}, then a pair from 0 to {p.n2}",
    )
    rough = bare.whole_input(p.n1, p.n2, copies=9 if p.win else 4).view(f32)
    need(np.isfinite(rough).all(), "the input holds NaN or infinity, which would fill the output")
    along1, along2 = p.r1**2 / 4, p.r2**2 / 4
    if p.win:
        inside = np.zeros(rough.shape, f32)
        inside[window[2] : window[3], window[0] : window[1]] = 1
        inside = damped(damped(inside, p.rw**2 / 4).T, p.rw**2 / 4)
        along1, along2 = along1 * inside[1:], along2 * inside.T[1:]
    smooth = np.ascontiguousarray(damped(damped(rough, along2).T, along1, keep_first=True).T)
    if p.efile:
        change, power = (np.square(v).sum(0, float).cumsum() for v in (smooth - rough, rough))
        with replacing(p.efile) as file:
            file.write(np.sqrt(change / np.maximum(power, np.finfo(f32).tiny)).astype(f32).data)
    yield smooth.data


def unisam(p: Values) -> Iterator[bytes]:
    positive(p, "nout", "npairs")
    need_memory(100 * p.nout, f"nout={p.nout}")
    x, y = _pairs(p)
    at = f32(p.fxout) + np.arange(p.nout, dtype=f32) * f32(p.dxout)
    if p.sloth:
        y = np.where(y == 0, 0, y**-p.sloth)
    out = curve(p.method, x, y, at, "the x values")
    if p.isint:
        _add_sines(p, x, at, out)
    if 0 < (half := p.nwidth // 2) < p.nout / 2:
        out[half:-half] = np.convolve(out, np.ones(2 * half + 1), "valid") / (2 * half + 1)
    if p.sloth:
        out = np.where(out == 0, 0, out ** (-1 / p.sloth))
        need(np.isfinite(out).all(), "the curve of 1/y^2 goes below 0; try method=mono")
    if p.smooth:
        need(p.dxout, "dxout= cannot be 0 with smooth=1")
        out = smoothed(out, p.r / p.dxout)
    yield out.astype(f32).tobytes()


def _pairs(p: Values) -> tuple[Floats, Floats]:
    if p.xfile or p.yfile:
        need(p.xfile and p.yfile and p.npairs, "xfile=, yfile= and npairs= go together")
        x = bare.floats_in("xfile", p.xfile, p.npairs)
        return x, bare.floats_in("yfile", p.yfile, p.npairs)
    if p.xyfile:
        need(p.npairs, "xyfile= needs npairs=")
        both = bare.floats_in("xyfile", p.xyfile, 2 * p.npairs)
        return both[::2], both[1::2]
    need(p.xin and p.yin, "give the points: xin= and yin=, xfile= and yfile=, or xyfile=")
    need(len(p.xin) == len(p.yin), f"xin has {len(p.xin)} values and yin has {len(p.yin)}")
    return np.array(p.xin, f32), np.array(p.yin, f32)


def _add_sines(p: Values, x: Floats, at: Floats, out: NDArray[Any]) -> None:
    count = len(p.isint)
    lists = p.get("amp", []), p.get("phase0", [0] * count), p.get("totalphase", [0] * count)
    need({*map(len, lists)} == {count}, "amp=, phase0= and totalphase= need a value for each isint")
    for i, amplitude, phase, total in zip(p.isint, *lists, strict=True):
        need(0 <= i < len(x) - 1, f"isint={i} must be from 0 to {len(x) - 2}")
        first, last = np.trunc((x[i : i + 2] - f32(p.fxout)) / f32(p.dxout))
        within = (first < np.arange(len(at))) & (np.arange(len(at)) < last)
        part = (at[within] - x[i]) / (x[i + 1] - x[i])
        out[within] += amplitude * np.sin(phase + (total or np.pi) * part)
