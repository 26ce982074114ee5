"""makevel, unif2, smooth2 and unisam."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    floats_file,
    noise,
    run,
)

X, Y, Z = np.indices((4, 3, 20))
LAYERS = b"0 0 40 0 1 -99999\n0 15 40 55\n1 -99999\n"
GRID = 5 + noise(6, 8)


def floats(command, data=b""):
    return np.frombuffer(run(command, data), np.float32)


@cases(
    "makevel",
    {
        "nx=4 ny=3 nz=20 v000=5 dvdx=1 dvdy=2 dvdz=3 dx=2 dy=3 dz=4 fx=5 fy=6 fz=7": (
            5 + (5 + 2 * X) + 2 * (6 + 3 * Y) + 3 * (7 + 4 * Z)
        ),
        "nx=4 ny=3 nz=20 vlens=3 xlens=1 ylens=2 zlens=9 dlens=4 tlens=10 lambda=2": (
            2 + 3 * np.exp(-2 * (((X - 1) ** 2 + (Y - 2) ** 2) / 4 + (Z - 9) ** 2 / 25))
        ),
        "nx=4 ny=3 nz=20 vzfile=profile": 2 + Z**2,
    },
)
def test_makevel_adds_gradients_a_lens_and_a_profile(command, expected):
    floats_file("profile", np.arange(20) ** 2)
    assert_close(floats(command), expected.ravel())


@covers("makevel", "vzc z1c z2c l1c l2c exc")
def test_a_chirp_changes_wavelength_between_its_depths():
    z, rate = np.arange(40), np.pi / 30 * (1 / 5 - 1 / 12)
    wave = np.sin((2 * np.pi / 12 + rate * (z - 2 * 4)) * z) * ((z > 4) & (z < 34))
    found = floats("makevel nx=1 nz=40 vzc=.5 z1c=4 z2c=34 l1c=12 l2c=5 exc=3")
    assert_close(found, 2 + 0.5 * wave**3)


@cases("makevel nx=2 nz=3000", {"vran=.3": False, "vzran=.3": True})
def test_noise_has_its_rms_and_is_the_same_each_time(command, expected):
    left, right = floats(command).reshape(2, -1)
    assert left.std() == pytest.approx(0.3, 0.05) and (left == right).all() == expected
    assert run(command) == run(command)


@covers("unif2", "ninf nx nz dx dz fx fz v00 x0 z0 dvdx dvdz")
def test_each_layer_has_its_own_linear_velocity():
    x, z = np.meshgrid(4 + 8 * np.arange(5), 2 + 5 * np.arange(12), indexing="ij")
    found = floats(
        "unif2 ninf=1 nx=5 nz=12 dx=8 dz=5 fx=4 fz=2 v00=100,900 x0=1,2 z0=3,4 dvdx=5,6 dvdz=7,8",
        LAYERS,
    )
    upper, lower = 100 + 5 * (x - 1) + 7 * (z - 3), 900 + 6 * (x - 2) + 8 * (z - 4)
    assert_close(found, np.where(z < 15 + x, upper, lower).ravel())


@covers("unif2", "tfile method npmax")
def test_the_example_model_has_six_layers_and_can_be_curved():
    assert run("unif2 tfile=example") == b""
    example = Path("example").read_bytes()
    assert set(floats("unif2 nz=101", example)) == set(range(1500, 4001, 500))
    assert run("unif2 method=spline", example) != run("unif2", example)
    assert_changes_nothing("unif2 npmax=900", example)


def test_unif2_warns_of_too_few_interfaces(capsys):
    assert set(floats("unif2 ninf=2", LAYERS)) == {1500, 2500}
    assert "has 1 interfaces" in capsys.readouterr().err


def damping(n, length):
    steps = np.diff(np.eye(n), axis=0)
    return np.eye(n) + length**2 / 4 * steps.T @ steps


@covers("smooth2", "n1 n2 r1 r2 efile")
def test_smoothing_is_damped_least_squares_that_keeps_the_surface():
    down = damping(8, 3)
    down[0] = np.eye(8)[0]
    expected = np.linalg.solve(down, np.linalg.solve(damping(6, 5), GRID).T).T
    assert_close(floats("smooth2 n1=8 n2=6 r1=3 r2=5 efile=e", GRID.tobytes()), expected.ravel())
    change = ((expected - GRID) ** 2).sum(0).cumsum() / (GRID**2).sum(0).cumsum()
    assert_close(np.fromfile("e", "f4"), np.sqrt(change), 1e-4)


@cases("smooth2 n1=8 n2=6 r2=5", {"win=2,5,0,6": [2, 3, 4], "win=2,5,0,6 rw=3": range(8)})
def test_only_the_window_is_smoothed_unless_its_edges_are_soft(command, expected):
    changed = (floats(command, GRID.tobytes()).reshape(6, 8) != GRID).any(axis=0)
    assert list(np.flatnonzero(changed)) == list(expected)


@cases(
    "unisam",
    {
        "xin=1,3 yin=2,6 nout=4 dxout=1.5 fxout=-.5": [2, 2, 5, 6],
        "xfile=x yfile=y npairs=2 nout=4": [2, 2, 4, 6],
        "xyfile=xy npairs=2 nout=4": [2, 2, 4, 6],
        "xin=0,2 yin=2,6 nout=3 sloth=1": [2, 3, 6],
        "xin=0,2 yin=1,7 nout=3 sloth=2": [1, 1.4, 7],
        "xin=0,2,4 yin=0,6,0 nout=5 nwidth=3": [0, 3, 4, 3, 0],
        "xin=0,4,5 yin=0,0,0 nout=5 isint=0 amp=2 phase0=1 totalphase=8": [
            0,
            *2 * np.sin([3, 5, 7]),
            0,
        ],
        "xin=0,2,4,6 yin=0,1,5,4 nout=7 method=mono": [0, 0.3, 1, 3.2, 5, 4.875, 4],
        "xin=0,2,4,6 yin=0,1,5,4 nout=7 method=akima": [0, 0.171875, 1, 3, 5, 5.203125, 4],
        "xin=0,2,4,6 yin=0,1,5,4 nout=7 method=spline": [0, 0.1, 1, 3.125, 5, 5.15, 4],
        "xin=0,3 yin=0,3 nout=4 smooth=1 r=10.38": np.linalg.solve(
            damping(4, 8**0.5) @ damping(4, 8**0.5), np.arange(4)
        ),
    },
)
def test_unisam_samples_the_curve(command, expected):
    for name, values in {"x": [1, 3], "y": [2, 6], "xy": [1, 2, 3, 6]}.items():
        floats_file(name, values)
    assert_close(floats(command), expected)


@pytest.mark.parametrize(
    "command, data, message",
    [
        ("makevel nx=1 nz=2 vzfile=three", b"", "must hold 2 32-bit floats, and has more"),
        ("makevel nx=1 nz=4 vzfile=three", b"", "must hold 4 32-bit floats, and has 3"),
        ("makevel nx=0 nz=4", b"", "nx=0 must be more than 0"),
        ("unif2 ninf=1", b"0 9 1 -99999 0 5", "boundary 1 is above boundary 0"),
        ("unif2", b"0 0\ntop\n", "line 2 of the input: 'top' is not a number"),
        ("smooth2 n1=8 n2=5", GRID.tobytes(), "n2=5, but the input has 6 rows"),
        ("smooth2 n1=7 n2=6", GRID.tobytes(), "do not fit n1=7"),
        ("smooth2 n1=8 n2=6 win=0,9,0,6", GRID.tobytes(), "win= must be"),
        ("unisam xin=0,2,1 yin=1,2,3 nout=3", b"", "must be in order"),
        ("unisam xin=0,1,1 yin=1,2,3 nout=3 method=mono", b"", "must all differ"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_model_that_makes_no_sense_is_refused(command, data, message):
    floats_file("three", [1, 2, 3])
    with pytest.raises(Failed, match=message):
        run(command, data)
