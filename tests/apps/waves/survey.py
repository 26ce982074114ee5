"""Small models and shots, and what theory says of them."""

import numpy as np

from tests.apps.parameters.kit import encode, floats_file, traces

DT = 0.004
SCENE = "vfile=v.bin nx=61 nz=41 dx=10 fpeak=20 kernel=numpy"


def constant_model(nx=61, nz=41, velocity=2000):
    floats_file("v.bin", np.full((nx, nz), velocity))


def geometry(sx, gx, nt=100, **fields):
    """Traces of ones, which modelling must replace. Positions are kept to a hundredth."""
    sx, gx = np.broadcast_arrays(sx, np.atleast_1d(gx))
    positions = {"sx": np.rint(100 * sx), "gx": np.rint(100 * gx), "scalco": -100, "fldr": 1}
    return encode(np.ones((len(gx), nt)), **positions | fields)


def ricker(t, fpeak=20):
    x = (np.pi * fpeak * t) ** 2
    return (1 - 2 * x) * np.exp(-x)


def analytic(distances, nt=100, fpeak=20, velocity=2000, dt=DT, delay=0):
    """The Ricker convolved with 1 / (2 pi sqrt(t^2 - T^2)), in which t = T cosh(s)."""
    s, times = np.arange(0.002, 6, 0.004), delay + dt * np.arange(nt)[:, None]
    sums = [ricker(times - r / velocity * np.cosh(s), fpeak).sum(axis=1) for r in distances]
    return np.array(sums) * 0.004 / (2 * np.pi)


def misfit(found, expected):
    """The greatest error on any trace, as a share of that trace's peak."""
    return (abs(found - expected).max(axis=1) / abs(expected).max(axis=1)).max()


def flat_shots(depth=0.25, shots="nxs=3 fxs=0.2 dxs=0.1"):
    """A reflector under 2,000 m/s, from susynlv. Depths and positions are in km."""
    spread = f"{shots} nxo=31 fxo=-0.15 dxo=0.01"
    return traces(f"susynlv nt=100 dt={DT} fpeak=20 v00=2 {spread} ref='-1,{depth};2,{depth}'")


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def as_bytes(block, **fields):
    words = {key: block.headers[key] for key in ("fldr", "sx", "gx", "dt")}
    return encode(block.samples, **words | fields)


def peak_depths(image, dz=10, above=80):
    """Of each trace's greatest value, between samples too, leaving out the top of the image."""
    skip = int(above / dz)
    at = skip + image[:, skip:-1].argmax(axis=1)
    a, b, c = (image[np.arange(len(image)), at + k] for k in (-1, 0, 1))
    return dz * (at + (a - c) / (2 * (a - 2 * b + c)))
